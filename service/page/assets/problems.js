// Shows a refusal, with a way to each control that may settle it.

import { setConditions } from "./conditions.js";

// Words by which messages name a remedy. A reader's option is named in backticks.
const REMEDIES = ["event_values", "date_order", "date_origin", "missing_values", "drop_missing", "drop_invalid", "single_cluster", "categorical"];

// `fileOptions` is the element that holds the reader's options for the file at fault.
export function showProblem(box, problem, fileOptions) {
  const controls = controlsFor(problem, fileOptions);
  for (const control of controls) control.setAttribute("aria-invalid", "true");
  box.replaceChildren(problem.message, ...buttonToApply(box, problem.remedy), ...controls.map(buttonTo));
  box.hidden = false;
  box.focus();
}

export function clearProblem(box) {
  box.hidden = true;
  for (const control of document.querySelectorAll("[aria-invalid]")) control.removeAttribute("aria-invalid");
}

function controlsFor({ message, field, remedy }, fileOptions) {
  const part = field?.startsWith("population") ? "population" : "sample";
  const remedies = REMEDIES.filter((word) => message.includes(word));
  const named = Object.keys(remedy ?? {}).map(controlOf);
  const fields = [...named, ...remedies.map((word) => controlOf(`${part}.${word}`) ?? controlOf(word)), controlOf(field)];
  const options = [...fileOptions.querySelectorAll("[data-option]")].filter(
    ({ dataset: { option } }) => option === field || message.includes(`\`${option}\``),
  );
  return [...new Set([...options, ...fields.filter(Boolean)])];
}

function controlOf(field) {
  const { elements } = document.getElementById("job-form");
  return [...elements].find((control) => (control.name || control.dataset.field) === field && control.matches(":enabled"));
}

export function labelOf(control) {
  const label = control.closest(".choices")?.querySelector("legend") ?? control.closest("label");
  return [...label.childNodes].find((node) => node.nodeType === Node.TEXT_NODE && node.data.trim()).data.trim();
}

function buttonTo(control) {
  return button(`Go to: ${labelOf(control)}`, () => goTo(control));
}

// None unless the form has a control for every field of the remedy.
function buttonToApply(box, remedy) {
  const changes = Object.entries(remedy ?? {}).map(([field, value]) => [controlOf(field), value]);
  if (!changes.length || changes.some(([control]) => !control)) return [];
  const apply = () => {
    for (const [control, value] of changes) setControl(control, value);
    clearProblem(box);
    changes[0][0].form.dispatchEvent(new Event("change"));
    goTo(changes[0][0]);
  };
  return [button("Fill this in for me", apply)];
}

function setControl(control, value) {
  if ("conditions" in control.dataset) setConditions(control, value);
  else if (control.type === "checkbox") control.checked = Boolean(value);
  else (control.type === "radio" ? control.form.elements[control.name] : control).value = [value ?? []].flat().join("; ");
}

function goTo(control) {
  control.closest("details")?.setAttribute("open", "");
  (control.querySelector("select, button") ?? control).focus();
}

function button(textContent, onClick) {
  const made = Object.assign(document.createElement("button"), { type: "button", className: "plain", textContent });
  made.addEventListener("click", onClick);
  return made;
}
