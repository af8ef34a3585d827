// The controls of `where`: a row for each condition on a column.

import { Problem } from "./api.js";
import { fromTemplate } from "./dom.js";

const SEPARATOR = ";";

export function addCondition(holder) {
  const row = fromTemplate("condition-template").firstElementChild;
  const [column, test, value, remove] = row.querySelectorAll("[data-part]");
  column.dataset.columns = holder.dataset.conditions;
  remove.addEventListener("click", () => {
    row.remove();
    holder.lastElementChild.focus();
  });
  holder.lastElementChild.before(row);
  return { column, test, value };
}

// Null where there is no condition.
export function conditionsOf(holder) {
  const where = new Map();
  const refuse = (detail) => new Problem(detail, { field: holder.dataset.field });
  for (const row of holder.querySelectorAll(".grid")) {
    const [name, test, text] = [...row.querySelectorAll("[data-part]")].map(({ value }) => value.trim());
    if (!name && !text) continue;
    if (!name || !text) throw refuse("A condition needs both a column and a value.");
    const parts = where.get(name) ?? {};
    if (test in parts || "is" in parts || (test === "is" && where.has(name))) {
      throw refuse(`Give one condition for ${name}, with ${SEPARATOR} between its values, or two limits.`);
    }
    const isLimit = test === "min" || test === "max";
    const value = isLimit ? text : text.split(SEPARATOR).map((code) => code.trim()).filter(Boolean);
    where.set(name, { ...parts, [test]: value });
  }
  return where.size ? Object.fromEntries([...where].map(([name, parts]) => [name, parts.is ?? parts])) : null;
}

export function setConditions(holder, where) {
  for (const row of holder.querySelectorAll(".grid")) row.remove();
  for (const [name, condition] of Object.entries(where ?? {})) {
    const parts = typeof condition === "object" && !Array.isArray(condition) ? condition : { is: condition };
    for (const [key, given] of Object.entries(parts)) {
      const { column, test, value } = addCondition(holder);
      column.append(new Option(name, name, true, true));
      test.value = key;
      value.value = [given].flat().join(`${SEPARATOR} `);
    }
  }
}
