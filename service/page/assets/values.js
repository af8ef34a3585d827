// From what is typed in a control to a request's value, by the control's data-as.

import { Problem } from "./api.js";
import { labelOf } from "./controls.js";
import { files } from "./files.js";

const READERS = {
  text: (text) => text,
  boolean: (text) => text === "true",
  nullable: (text) => (text === "null" ? null : text),
  codes: (text) => split(text, ";"),
  number: readNumber,
  numbers: readNumbers,
  causes: readCauses,
  moment: readMoment,
  totals: readTotals,
};

export function valueOf(control, kind = control.dataset.as ?? "text") {
  if (!control.value.trim()) throw unanswered(control);
  return READERS[kind](control.value, control);
}

export function unanswered(control) {
  return new Problem(`This needs an answer: ${labelOf(control)}`, { field: control.name || control.dataset.field });
}

function refusal(control, cause) {
  return new Problem(`${labelOf(control)}: ${cause}`, { field: control.name || control.dataset.field });
}

function split(text, separator) {
  return text.split(separator).map((item) => item.trim()).filter(Boolean);
}

function readNumber(text, control) {
  const value = Number(text);
  if (text.trim() && Number.isFinite(value) && Math.abs(value) <= Number.MAX_SAFE_INTEGER) return value;
  throw refusal(control, `“${text}” is not a number that can be used. Write it as 1234.5.`);
}

function readNumbers(text, control) {
  const items = text.trim().split(/[,;]?\s+|;/).filter(Boolean);
  // "1,5" may be one number or two. In "3,6,12" or "0.1,0.5" the commas can only part numbers.
  const isPlainList = items.length === 1 && (text.includes(".") || text.split(",").length > 2);
  if (!isPlainList && items.some((item) => item.includes(","))) {
    throw refusal(control, "put a space after each comma, and write decimals with a point.");
  }
  return items.flatMap((item) => split(item, ",")).map((item) => readNumber(item, control));
}

// "heart; cancer" is a list of codes. In "heart = 1; other = 2, 3" they have names.
function readCauses(text, control) {
  const items = split(text, ";");
  const named = items.map((item) => item.match(/^([^=<>]+?)\s*=(.+)$/));
  if (!named.some(Boolean)) return items;
  return byName(items.map((item, index) => (named[index] ? [named[index][1], split(named[index][2], ",")] : [item, [item]])), control);
}

// A column's name, a number, or a date.
function readMoment(text) {
  const given = text.trim();
  return files.get("sample").dataset.columns.includes(given) || !Number.isFinite(Number(given)) ? given : Number(given);
}

// Lines of a level and its total, parted by a tab, ":", "=" or ";".
function readTotals(text, control) {
  const entries = split(text, "\n").map((line) => {
    const [, level, total] = line.match(/^([^\t]+?)\s*[\t:=;]\s*([^\t:=;]+)$/) ?? [];
    if (!level) throw refusal(control, `“${line}” should be a level, a colon and a number.`);
    // 1,234,567 and 1 234 can only be thousands. 1,234 alone may be a decimal, and is refused.
    const isGrouped = /^\d{1,3}((,\d{3}){2,}|(\s\d{3})+)$/.test(total);
    return [level, readNumber(isGrouped ? total.replace(/\D/g, "") : total.replace(/\s*%$/, ""), control)];
  });
  return byName(entries, control);
}

function byName(entries, control) {
  const repeated = entries.find(([name], index) => entries.findIndex(([other]) => other === name) < index);
  if (repeated) throw refusal(control, `“${repeated[0]}” is given twice.`);
  return Object.fromEntries(entries);
}
