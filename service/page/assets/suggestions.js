// Columns that look, by their names and kinds, as if they play a part. Nothing is set until the user agrees.

import { controlOf, fill, goTo, labelOf } from "./controls.js";
import { button, changed, element, form } from "./dom.js";
import { files } from "./files.js";

const NUMBER = ["number"];
const CODE = ["number", "text", "boolean"];
const DATE = ["date"];
// For each field: the kinds of column that can fill it, words of its name, and whole names.
// "censored" is no word for an event, since its 1 means the opposite.
const CLUES = {
  "sample.time_from": [NUMBER, "", "time_from left lower from"],
  "sample.time_to": [NUMBER, "", "time_to right upper to"],
  "sample.time": [NUMBER, "duration time futime tenure length exit months weeks days years"],
  "sample.start": [DATE, "start started began begin hire hired admission"],
  "sample.end": [DATE, "end ended stop exit left discharge"],
  "sample.last_seen": [DATE, "last seen interview"],
  "sample.event": [CODE, "event ended stopped died dead death status failed churned"],
  "sample.entry": [NUMBER, "", "entry entry_time"],
  "sample.weight": [NUMBER, "", "weight weights wt wgt pweight survey_weight sampling_weight final_weight"],
  "sample.count": [NUMBER, "", "count freq frequency"],
  "sample.stratum": [CODE, "stratum strata"],
  "sample.cluster": [CODE, "cluster psu"],
  "population.count": [NUMBER, "", "count n population persons freq frequency value obs_value"],
};
// Qualtrics describes the response itself in columns with just such names.
const ABOUT_THE_RESPONSE = ["StartDate", "EndDate", "Status", "Duration (in seconds)"];
const FIELDS = {
  lengths: ["time", "event", "entry"],
  dates: ["start", "end", "last_seen"],
  intervals: ["time_from", "time_to"],
};
const LABELS = { lengths: "lengths", dates: "dates", intervals: "two times between which each spell ended" };

const answered = new Set(); // datasets whose suggestions were taken or declined

export function suggest() {
  for (const part of ["sample", "population"]) {
    const { dataset, parts: { suggestions: box } } = files.get(part);
    const values = dataset && !answered.has(dataset.id) ? suggested(part, dataset) : {};
    box.hidden = !Object.keys(values).length;
    const shown = JSON.stringify([dataset?.id, values]);
    if (!box.hidden && box.dataset.shown !== shown) box.replaceChildren(...offer(dataset, values));
    box.dataset.shown = shown;
  }
}

export function decline(dataset) {
  answered.add(dataset.id);
}

function offer(dataset, values) {
  const described = ([field, value]) =>
    field === "durations" ? ["Durations are given as ", element("b", LABELS[value])] : [`${labelFor(field)}: `, element("b", value)];
  const answer = (taken) => () => {
    const next = files.get("sample").dataset === dataset ? "durations" : "population.includes_sample";
    decline(dataset);
    fill(taken);
    changed();
    goTo(form.querySelector(`[name="${next}"]:checked`) ?? controlOf(next));
  };
  return [
    element("p", "Suggested from the columns' names. Check them before you use them."),
    element("ul", ...Object.entries(values).map((entry) => element("li", ...described(entry)))),
    button("Use these columns", answer(values), ""),
    button("No, I will choose", answer({})),
  ];
}

function labelFor(field) {
  const controls = [...form.querySelectorAll(`select[name="${field}"]:not([data-as])`)];
  return labelOf(controls.find(({ dataset }) => dataset.required) ?? controls[0]).replace(/:.*/, "");
}

// Only for what is still open: a column that the user has chosen stays.
function suggested(part, dataset) {
  const found = matches(part, dataset);
  if (part === "population") return open(found);
  const chosen = form.elements.durations.value;
  const has = (...roles) => roles.every((role) => found[`sample.${role}`]);
  const likely = has("time_from", "time_to") ? "intervals" : !has("time") && has("start", "end") ? "dates" : "lengths";
  const kind = chosen === "lengths" && !form.elements["sample.time"].value ? likely : chosen;
  const roles = [...(FIELDS[kind] ?? []), "weight", "count", "stratum", "cluster"];
  const values = open(Object.fromEntries(roles.map((role) => [`sample.${role}`, found[`sample.${role}`]])));
  return kind === chosen ? values : { durations: kind, ...values };
}

function open(values) {
  const isSet = (field) => form.querySelector(`select[name="${field}"]:enabled`)?.value;
  return Object.fromEntries(Object.entries(values).filter(([field, name]) => name && !isSet(field)));
}

// A whole name beats a word within one. Where two columns fit as well, neither is suggested.
// An age in months is seldom the duration, and needs an entry or current status when it is.
function matches(part, { columns, column_details }) {
  let left = column_details.filter(({ name }) => !(columns.includes("ResponseId") && ABOUT_THE_RESPONSE.includes(name)));
  const found = {};
  for (const [field, [kinds, words, wholes = words]] of Object.entries(CLUES)) {
    if (!field.startsWith(part)) continue;
    const able = left.filter(({ kind }) => kinds.includes(kind));
    const whole = wholes.split(" ").map((wanted) => able.filter(({ name }) => wordsOf(name).join("_") === wanted));
    const partial = able.filter(({ name }) => hasWord(name, words) && !hasWord(name, "age"));
    const best = whole.find((some) => some.length) ?? partial;
    if (best.length !== 1) continue;
    found[field] = best[0].name;
    left = left.filter((column) => column !== best[0]);
  }
  return found;
}

function hasWord(name, words) {
  return wordsOf(name).some((word) => words.split(" ").includes(word));
}

function wordsOf(name) {
  return name.replace(/([a-z])([A-Z])/g, "$1 $2").toLowerCase().match(/[\p{L}\d]+/gu) ?? [];
}
