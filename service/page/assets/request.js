// From the form to a job's request. Only enabled controls count.

import { Problem } from "./api.js";
import { conditionsOf } from "./conditions.js";
import { addCovariates } from "./covariates.js";
import { byId, form } from "./dom.js";
import { files } from "./files.js";
import { unanswered, valueOf } from "./values.js";

const UNIT = /(?:^|[^a-z])(seconds|minutes|hours|days|weeks|months|years)(?![a-z])/i;

export function requestOf() {
  const { dataset } = files.get("sample");
  const request = { sample: { dataset: dataset.id } };
  if (form.elements.frame.value === "file") {
    const frame = files.get("population").dataset;
    if (!frame) throw new Problem("Choose the frame's file, or answer No under The population.");
    request.population = { dataset: frame.id };
  }
  const controls = [...form.querySelectorAll("[name]:enabled:not([data-own])")];
  for (const control of controls) {
    if (control.validity.valueMissing) throw unanswered(control);
    addField(request, control);
  }
  if (byId("period").matches(":checked:enabled") && !request.sample.window) throw unanswered(form.elements["sample.window.from"]);
  for (const part of ["sample", "population"]) {
    const holder = form.querySelector(`[data-conditions=${part}]:enabled`);
    const where = holder && conditionsOf(holder);
    if (where) request[part].where = where;
  }
  if (byId("covariate-fields").matches(":enabled")) addCovariates(request);
  return { ...request, labels: labelsOf(request.sample, dataset) };
}

function addField(request, control) {
  const kind = control.dataset.as;
  const isChoice = control.type === "radio" || control.type === "checkbox";
  if (isChoice ? !control.checked : !control.value.trim()) return;
  const path = control.name.split(".");
  const name = path.pop();
  const holder = path.reduce((parent, step) => (parent[step] ??= {}), request);
  if (kind === "member") (holder[name] ??= []).push(control.value);
  else if (kind === "object") holder[name] ??= {};
  else if (kind === "month") holder[name] = { year: holder[name], month: control.value };
  else if (name in holder) throw new Problem(`Give a column or one value for ${name}, not both.`, { field: control.name });
  else holder[name] = control.type === "checkbox" ? true : valueOf(control);
}

// What tells the job from others in the list of earlier ones, and names its time axis.
// A result knows the unit of anything but plain numbers, for which the column's name may give it.
function labelsOf({ time, domain, unit, start }, { filename, columns, preview }) {
  const arePlain = !unit && !start && preview.every((row) => /^[-\d.,\s]*$/.test(row[columns.indexOf(time)] ?? ""));
  const word = arePlain && time?.match(UNIT)?.[1];
  const labels = { file: filename, domain, time_label: word && word[0].toUpperCase() + word.slice(1).toLowerCase() };
  return Object.fromEntries(Object.entries(labels).filter(([, text]) => text).map(([name, text]) => [name, [...text].slice(0, 200).join("")]));
}
