// Keeps the form in step with the files and the choices made. What is hidden is also disabled.

import { byId, form } from "./dom.js";
import { files } from "./files.js";

const LONGEST_LABEL = 60;

export function refresh() {
  const slot = byId(form.elements.frame.value === "none" ? "other-covariates" : "known-covariates");
  if (!slot.firstElementChild) slot.append(byId("covariate-fields"));
  // Twice, since an element may depend on a control that comes after it.
  for (let pass = 0; pass < 2; pass++) {
    for (const target of form.querySelectorAll("[data-when]")) show(target, anyHolds(target.dataset.when, target));
    for (const select of form.querySelectorAll("[data-required]")) select.required = anyHolds(select.dataset.required, select);
    for (const list of form.querySelectorAll("[data-columns]")) offerColumns(list, files.get(list.dataset.columns).dataset);
  }
  follow(byId("linking-id"), form.elements["population.id"]);
  follow(form.elements["sample.domain"], form.elements["population.domain"]);
  for (const row of form.querySelectorAll(".covariate")) follow(...row.querySelectorAll("[data-part=sampled], [data-part=listed]"));
}

function show(target, isShown) {
  target.hidden = !isShown;
  for (const control of target.matches("fieldset") ? [target] : target.querySelectorAll("input, select, textarea")) {
    control.disabled = !isShown;
  }
}

function anyHolds(conditions, target) {
  return conditions.split(" ").some((condition) => holds(condition, target));
}

// "sample": that file is uploaded. "name=value", or "name" for any value: an enabled control has it. "!" negates.
function holds(condition, target) {
  if (condition.startsWith("!")) return !holds(condition.slice(1), target);
  if (files.has(condition)) return Boolean(files.get(condition).dataset);
  const [name, wanted] = condition.split("=");
  const control = target.closest(".covariate")?.querySelector(`[data-part="${name}"]`) ?? form.elements[name];
  if (control.matches?.(":disabled")) return false;
  return wanted ? control.value === wanted : Boolean(control.type === "checkbox" ? control.checked : control.value);
}

function offerColumns(list, dataset) {
  if (dataset && list.dataset.offered !== dataset.id) {
    const chosen = list.value;
    const options = dataset.column_details.map(
      ({ name, label }) => new Option(label && label !== name ? `${name}: ${label.slice(0, LONGEST_LABEL)}` : name, name),
    );
    list.replaceChildren(...(list.matches("select") ? [new Option("", "")] : []), ...options);
    list.dataset.offered = dataset.id;
    delete list.dataset.followed;
    // A column that is needed and has the field's own name needs no confirming.
    const role = list.required ? list.name.split(".").pop() : null;
    list.value = dataset.columns.includes(chosen) ? chosen : sameName(list, role);
  }
  if (list.matches("select") && list.length) list[0].text = list.required ? "Choose a column" : (list.dataset.blank ?? "None");
}

// A column chosen in the sample proposes its namesake in the frame, once.
function follow(sampled, listed) {
  const { followed } = listed.dataset;
  if (followed === sampled.value) return;
  if (followed !== undefined || !listed.value) listed.value = sameName(listed, sampled.value);
  listed.dataset.followed = sampled.value;
}

function sameName(list, name) {
  const names = [...list.options].map((option) => option.value);
  return names.includes(name) ? name : (names.find((other) => other.toLowerCase() === name?.toLowerCase()) ?? "");
}
