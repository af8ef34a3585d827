// The example: two files that come with the page, and the form as a user would fill it in.

import { Problem } from "./api.js";
import { setConditions } from "./conditions.js";
import { fill } from "./controls.js";
import { form } from "./dom.js";
import { allUploaded, files } from "./files.js";
import { decline } from "./suggestions.js";

const FILES = { sample: "nhefs_sample.csv", population: "nhefs_frame.csv" };
const ANSWERS = {
  "sample.time": "months",
  "sample.event": "died",
  frame: "file",
  "population.includes_sample": true,
  "sample.id": "id",
  "sample.covariate": "age",
  "sample.domain": "sex",
  quantiles: [0.05, 0.1, 0.15], // four in five outlive the study, so no quartile is reached
};

let isLoaded = false;

// Resolves to whether both files were taken. One that was not shows its own refusal.
export async function loadExample() {
  const fetched = await Promise.all(Object.values(FILES).map(fetchFile));
  await allUploaded();
  clearForm();
  for (const [key, file] of files) file.choose(fetched.find(({ name }) => name === FILES[key])).upload();
  isLoaded = true;
  await allUploaded();
  const datasets = Object.keys(FILES).map((key) => files.get(key).dataset);
  if (!datasets.every(Boolean)) return false;
  datasets.forEach(decline);
  fill(ANSWERS);
  return true;
}

// The user's own sample must not be estimated with the example's frame and answers.
export function leaveExample({ target }) {
  if (!isLoaded) return;
  isLoaded = false;
  const [own] = target.files;
  clearForm();
  files.get("sample").choose(own);
  files.get("population").upload();
}

function clearForm() {
  form.reset();
  for (const holder of form.querySelectorAll("[data-conditions]")) setConditions(holder, null);
  for (const select of form.querySelectorAll("[data-followed]")) delete select.dataset.followed;
}

async function fetchFile(name) {
  const response = await fetch(`page/${name}`).catch(() => null);
  if (!response?.ok) throw new Problem("The example's files could not be fetched from the server.");
  return new File([await response.blob()], name);
}
