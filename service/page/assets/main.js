// Connects the page's controls to what they do.

import { call, erase, events, useKey } from "./api.js";
import { addCondition } from "./conditions.js";
import { DataFile } from "./files.js";
import { addCovariate, refresh } from "./form.js";
import * as job from "./job.js";
import { clearProblem, showProblem } from "./problems.js";
import { requestOf } from "./request.js";

const byId = (id) => document.getElementById(id);
const form = byId("job-form");
const files = { sample: new DataFile(byId("sample-file"), update), population: new DataFile(byId("frame-file"), update) };
const submitted = new Set();
let isSubmitting = false;

function datasets() {
  return { sample: files.sample.dataset, population: files.population.dataset };
}

function update() {
  refresh(datasets());
}

async function attempt(action) {
  clearProblem(byId("job-problem"));
  try {
    await action();
  } catch (problem) {
    const file = problem.field?.startsWith("population") ? files.population : files.sample;
    showProblem(byId("job-problem"), problem, file.parts.options);
  }
}

async function submit() {
  if (isSubmitting) return;
  isSubmitting = true;
  const id = await accepted().finally(() => (isSubmitting = false));
  if (id) await follow(id);
}

async function accepted() {
  await Promise.all(Object.values(files).map((file) => file.uploading));
  if (!files.sample.dataset) return null;
  // An earlier report must not stand under settings that were refused.
  if (!byId("running").hidden) await job.cancel();
  job.forget();
  const body = JSON.stringify(requestOf(form, datasets()));
  return (await (await call("POST", "jobs", { body, headers: { "Content-Type": "application/json" } })).json()).id;
}

async function follow(id) {
  submitted.add(id);
  await job.follow(id);
}

async function eraseAll() {
  for (const id of submitted) await erase(`jobs/${id}`);
  submitted.clear();
  job.forget();
  for (const file of Object.values(files)) await file.erase();
  files.sample.parts.status.textContent = "The files and jobs from this visit have been erased.";
  files.sample.parts.file.focus();
}

// Resolves to whether the server lets us in.
async function enter() {
  const isAllowed = await call("GET", "jobs?limit=1").then(() => true, ({ status }) => status !== 401);
  if (isAllowed && job.jobInAddress()) attempt(() => follow(job.jobInAddress()));
  return isAllowed;
}

async function takeKey() {
  useKey(byId("key").value);
  const isAllowed = /^[ -~]+$/.test(byId("key").value) && (await enter());
  byId("key-status").textContent = isAllowed ? "The key is accepted." : "The server does not know that key.";
  if (!isAllowed) return;
  for (const file of Object.values(files)) if (!file.dataset) file.upload();
  files.sample.parts.file.focus();
}

function onSubmit(target, action) {
  target.addEventListener("submit", (event) => {
    event.preventDefault();
    attempt(action);
  });
}

onSubmit(form, submit);
onSubmit(byId("key-form"), takeKey);
form.addEventListener("change", update);
files.population.parts.file.addEventListener("change", () => {
  // The answer was about another file.
  for (const choice of form.elements["population.includes_sample"]) choice.checked = false;
});
byId("cancel").addEventListener("click", () => attempt(job.cancel));
byId("erase").addEventListener("click", () => attempt(eraseAll));
byId("add-covariate").addEventListener("click", () => {
  const select = addCovariate();
  update();
  select.focus();
});
for (const holder of form.querySelectorAll("[data-conditions]")) {
  holder.querySelector("button").addEventListener("click", () => {
    const { column } = addCondition(holder);
    update();
    column.focus();
  });
}
for (const button of document.querySelectorAll("[data-download]")) {
  button.addEventListener("click", () => attempt(() => job.download(button.dataset.download, button.dataset.file)));
}
events.addEventListener("unauthorized", () => {
  byId("key-form").hidden = false;
  byId("key").focus();
});

addCovariate();
update();
enter();
