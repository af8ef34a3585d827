// From the form to a job's request.

import { Problem } from "./api.js";
import { conditionsOf } from "./conditions.js";
import { covariateRows } from "./form.js";
import { labelOf } from "./problems.js";

const READERS = {
  text: (value) => value,
  boolean: (value) => value === "true",
  nullable: (value) => (value === "null" ? null : value),
  codes: (value) => value.split(";").map((code) => code.trim()).filter(Boolean),
  number: readNumber,
  numbers: readNumbers,
};
const OWN_CHOICES = ["durations", "frame"];

export function requestOf(form, datasets) {
  const frame = form.elements.frame.value;
  const request = { sample: { dataset: datasets.sample.id } };
  if (frame === "within") request.sample.includes_unsampled = true;
  if (frame === "file") {
    if (!datasets.population) throw new Problem("Choose the frame's file, or answer No under The population.");
    request.population = { dataset: datasets.population.id };
  }
  for (const control of form.querySelectorAll("[name]:enabled")) {
    if (control.validity.valueMissing) {
      throw new Problem(`This needs an answer: ${labelOf(control)}`, { field: control.name });
    }
    if (!OWN_CHOICES.includes(control.name)) addField(request, control);
  }
  for (const holder of form.querySelectorAll("[data-conditions]:enabled")) {
    const where = conditionsOf(holder);
    if (where) request[holder.dataset.field.split(".")[0]].where = where;
  }
  if (frame !== "none") addCovariates(request);
  return request;
}

function addField(request, control) {
  const kind = control.dataset.as ?? "text";
  const isChoice = control.type === "radio" || control.type === "checkbox";
  if (kind === "member") request[control.name] ??= [];
  if (isChoice ? !control.checked : !control.value.trim()) return;
  const path = control.name.split(".");
  const name = path.pop();
  const holder = path.reduce((parent, step) => (parent[step] ??= {}), request);
  if (kind === "member") holder[name].push(control.value);
  else if (kind === "month") holder[name] = { year: holder[name], month: control.value };
  else if (name in holder) throw new Problem(`Give a column or one value for ${name}, not both.`, { field: control.name });
  else holder[name] = control.type === "checkbox" ? true : READERS[kind](control.value, control);
}

function addCovariates({ sample, population }) {
  const rows = covariateRows().filter(({ sampled }) => sampled.value);
  if (!rows.length) throw new Problem("Choose a covariate: what is known for every unit.", { field: "sample.covariate" });
  sample.covariate = rows.map(({ sampled }) => sampled.value);
  const categorical = rows.filter((row) => row.categorical.checked).map(({ sampled }) => sampled.value);
  if (categorical.length) sample.categorical = categorical;
  if (!population) return;
  // The frame needs no column for ages that run across its columns. The server knows if they do.
  const columns = rows.map(({ sampled, listed }) => [sampled.value, listed.value || sampled.value]);
  population.covariate = Object.fromEntries(columns);
}

function readNumber(text, control) {
  const value = Number(text);
  if (Number.isFinite(value) && Math.abs(value) <= Number.MAX_SAFE_INTEGER) return value;
  const detail = `${labelOf(control)}: “${text}” is not a number that can be used. Write it as 1234.5.`;
  throw new Problem(detail, { field: control.name });
}

function readNumbers(text, control) {
  const items = text.trim().split(/[,;]?\s+|;/).filter(Boolean);
  // "1,5" may be one number or two. In "3,6,12" or "0.1,0.5" the commas can only part numbers.
  const isPlainList = items.length === 1 && (text.includes(".") || text.split(",").length > 2);
  if (!isPlainList && items.some((item) => item.includes(","))) {
    const detail = `${labelOf(control)}: put a space after each comma, and write decimals with a point.`;
    throw new Problem(detail, { field: control.name });
  }
  return items.flatMap((item) => item.split(",")).filter(Boolean).map((item) => readNumber(item, control));
}
