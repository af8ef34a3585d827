// Shows a refusal, with a way to each control that may settle it.

import { canFill, controlOf, fill, goTo, labelOf } from "./controls.js";
import { button } from "./dom.js";

// Words by which messages name a remedy. A reader's option is named in backticks.
const REMEDIES = [
  "event_values", "causes", "date_order", "date_origin", "missing_values", "drop_missing", "drop_invalid",
  "single_cluster", "categorical", "given_survival_to", "margins_method",
];

// `fileOptions` is the element that holds the reader's options for the file at fault.
export function showProblem(box, problem, fileOptions) {
  const controls = controlsFor(problem, fileOptions);
  for (const control of controls) if (control.matches(":enabled")) control.setAttribute("aria-invalid", "true");
  const buttons = controls.map((control) => button(`Go to: ${labelOf(control)}`, () => goTo(control)));
  box.replaceChildren(problem.message, ...buttonToApply(box, problem.remedy ?? {}), ...buttons);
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
  const fields = [...named, ...remedies.map((word) => controlOf(`${part}.${word}`) ?? controlOf(word)), nearestControl(field)];
  const options = [...fileOptions.querySelectorAll("[data-option]")].filter(
    ({ dataset: { option } }) => option === field || message.includes(`\`${option}\``),
  );
  return [...new Set([...options, ...fields.filter((control) => control && control.type !== "hidden")])];
}

// The field's own; or, as for sample.window, that of its first part; or that of what holds it.
function nearestControl(field) {
  if (!field?.includes(".")) return controlOf(field);
  const part = [...document.querySelectorAll("[name]:enabled")].find(({ name }) => name.startsWith(`${field}.`));
  return controlOf(field) ?? part ?? nearestControl(field.slice(0, field.lastIndexOf(".")));
}

// None unless the form has a control for every field of the remedy.
function buttonToApply(box, remedy) {
  const [first] = Object.keys(remedy).sort((a, b) => (remedy[a] === null) - (remedy[b] === null));
  if (!first || !canFill(remedy)) return [];
  const apply = () => {
    const control = controlOf(first);
    fill(remedy);
    clearProblem(box);
    if (control.matches(":enabled")) goTo(control);
  };
  return [button("Fill this in for me", apply)];
}
