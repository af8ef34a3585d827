// From a request's field to its control: naming it, setting it and going to it.

import { setConditions } from "./conditions.js";
import { changed, form } from "./dom.js";

// The one in use or, failing that, one that a tick would bring into view.
export function controlOf(field) {
  const found = [...form.elements].filter((control) => field && (control.name || control.dataset.field) === field);
  return found.find((control) => control.matches(":enabled")) ?? found.find((control) => ticksFor(control).every(Boolean));
}

// For each hidden element around the control, the checkbox that shows it, if there is one.
function ticksFor(control) {
  const hidden = control.closest("[data-when][hidden]");
  if (!hidden) return [];
  const conditions = hidden.dataset.when.split(" ").map((name) => form.elements[name]);
  const box = conditions.length === 1 && conditions[0]?.type === "checkbox" ? conditions[0] : null;
  return [box, ...ticksFor(hidden.parentElement)];
}

function reveal(control) {
  for (const box of ticksFor(control)) box.checked = true;
  changed();
  control.closest("details")?.setAttribute("open", "");
}

export function labelOf(control) {
  const isChoice = control.matches("fieldset, [type=radio], [data-as=member]");
  const label = (isChoice && control.closest(".choices")?.querySelector("legend")) || control.closest("label");
  return [...label.childNodes].find((node) => node.nodeType === Node.TEXT_NODE && node.data.trim()).data.trim();
}

export function goTo(control) {
  reveal(control);
  (control.querySelector("select, button") ?? control).focus();
}

export function canFill(values) {
  return Object.entries(values).every(([field, value]) => {
    const control = controlOf(field);
    if (!control || control.type === "hidden") return false;
    // A field for all covariates has a control in each one's row.
    if (control.closest(".covariate") && !control.dataset.margin) return false;
    if (control.matches("select") && value !== null) return [...control.options].some((option) => option.value === String(value));
    return !isObject(value) || control.matches("[data-conditions], [data-as=causes]");
  });
}

// `values` are by field, in the order in which a person would set them. Null takes a field out.
export function fill(values) {
  for (const [field, value] of Object.entries(values)) {
    const control = controlOf(field);
    if (!control) continue; // an earlier value has hidden it
    if (value !== null) reveal(control);
    setControl(control, value);
    // A control that needs an answer goes with the tick that asked for it.
    const tick = control.required && form.elements[control.closest(".follow-up")?.dataset.when];
    if (value === null && tick) tick.checked = false;
    changed();
  }
}

function setControl(control, value) {
  const listed = [value ?? []].flat();
  if ("conditions" in control.dataset) setConditions(control, value);
  else if (control.dataset.as === "member") for (const box of form.elements[control.name]) box.checked = listed.includes(box.value);
  else if (control.type === "checkbox") control.checked = Boolean(value);
  else if (control.type === "radio") for (const choice of form.elements[control.name]) choice.checked = choice.value === String(value);
  else if (!isObject(value)) control.value = listed.join("; ");
  else control.value = Object.entries(value).map(([name, codes]) => `${name} = ${[codes].flat().join(", ")}`).join("; ");
}

function isObject(value) {
  return value !== null && typeof value === "object" && !Array.isArray(value);
}
