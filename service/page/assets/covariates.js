// A row for each covariate: its columns, its reference level, and its published totals.

import { Problem } from "./api.js";
import { conditionsOf } from "./conditions.js";
import { byId, changed, fromTemplate, partsOf } from "./dom.js";
import { DataFile } from "./files.js";
import { valueOf } from "./values.js";

const rows = [];

export function addCovariate() {
  const row = fromTemplate("covariate-template").firstElementChild;
  const parts = partsOf(row);
  const key = `margin-${rows.length}`;
  parts.level.dataset.columns = parts.count.dataset.columns = parts.where.dataset.conditions = parts.uploaded.dataset.when = key;
  rows.push({ ...parts, row, file: new DataFile(key, parts.table) });
  byId("covariates").append(row);
  changed();
  return parts.sampled;
}

// A margin's fields go by its covariate's name.
export function nameMargins() {
  for (const { row, sampled, file } of rows) {
    file.field = `population.margins.${sampled.value}`;
    for (const control of row.querySelectorAll("[data-margin]")) control.dataset.field = file.field + control.dataset.margin;
  }
}

export function addCovariates(request) {
  const { sample, population, regression } = request;
  const chosen = rows.filter(({ sampled }) => sampled.value);
  if (!chosen.length && request.estimators?.includes("small_area")) return; // areas can borrow without any
  if (!chosen.length) throw new Problem("Choose a covariate, such as age.", { field: "sample.covariate" });
  const names = (some) => some.map(({ sampled }) => sampled.value);
  const byName = (some, read) => Object.fromEntries(some.map((row) => [row.sampled.value, read(row)]));

  sample.covariate = names(chosen);
  const categorical = chosen.filter((row) => row.categorical.checked);
  if (categorical.length) sample.categorical = names(categorical);
  // The frame needs no column for ages that run across its columns. The server knows if they do.
  if (population?.dataset) population.covariate = byName(chosen, ({ sampled, listed }) => listed.value || sampled.value);
  const referred = chosen.filter(({ reference }) => reference.matches(":enabled") && reference.value.trim());
  if (referred.length) regression.reference = byName(referred, ({ reference }) => reference.value.trim());
  if (chosen[0].published.matches(":enabled")) {
    const margins = byName(chosen.filter(({ published }) => published.value !== "none"), marginOf);
    request.population = { ...population, margins };
  }
}

function marginOf({ sampled, published, levels, number, file, level, count, missing, shares, where }) {
  if (published.value === "levels") return valueOf(levels, "totals");
  if (published.value === "sum") return valueOf(number, "number");
  if (published.value === "mean") return { mean: valueOf(number, "number") };
  if (!file.dataset) throw new Problem(`Choose the file with the totals of ${sampled.value}.`);
  const given = (control) => (control.value.trim() ? valueOf(control) : undefined);
  return {
    dataset: file.dataset.id,
    level: given(level),
    count: given(count),
    missing_values: given(missing),
    as_shares: shares.checked || undefined,
    where: conditionsOf(where) ?? undefined,
  };
}
