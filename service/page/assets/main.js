// Connects the page's controls to what they do.

import { create, erase, events, made, useKey } from "./api.js";
import { addCondition } from "./conditions.js";
import { addCovariate, nameMargins } from "./covariates.js";
import { byId, form } from "./dom.js";
import { listJobs } from "./earlier.js";
import { leaveExample, loadExample } from "./example.js";
import { DataFile, allUploaded, fileAtFault, files } from "./files.js";
import { refresh } from "./form.js";
import * as job from "./job.js";
import { clearProblem, showProblem } from "./problems.js";
import { requestOf } from "./request.js";
import { suggest } from "./suggestions.js";

const sample = new DataFile("sample", byId("sample-file"));
const frame = new DataFile("population", byId("frame-file"));
let isSubmitting = false;

function update() {
  refresh();
  nameMargins();
  suggest();
  byId("erasure").hidden = !made.size;
}

async function attempt(action) {
  clearProblem(byId("job-problem"));
  try {
    await action();
  } catch (problem) {
    showProblem(byId("job-problem"), problem, fileAtFault(problem.field).parts.options);
  }
}

// `prepare` may fill in the form first, and resolves to whether it did.
async function submit(prepare = async () => true) {
  if (isSubmitting) return;
  isSubmitting = true;
  const id = await prepare().then((isReady) => isReady && accepted()).finally(() => (isSubmitting = false));
  if (!id) return;
  update();
  await follow(id);
}

async function accepted() {
  await allUploaded();
  if (!sample.dataset) return null;
  // A job that was only opened from the list is left to run.
  if (!byId("running").hidden && made.has(`jobs/${job.current}`)) await job.cancel();
  // An earlier report must not stand under settings that were refused.
  job.forget();
  return (await create("jobs", { body: JSON.stringify(requestOf()), headers: { "Content-Type": "application/json" } })).id;
}

// The list is a convenience: if it cannot be had, the job's own outcome still shows.
async function follow(id) {
  await job.follow(id).finally(() => relist().catch(() => {}));
}

function relist(older) {
  return listJobs((id) => attempt(() => deleteJob(id)), older);
}

async function deleteJob(id) {
  await erase(`jobs/${id}`);
  if (id === job.current) job.forget();
  await relist();
  update();
  (byId("earlier").hidden ? sample.parts.file : byId("earlier").firstElementChild).focus();
}

async function eraseAll() {
  for (const file of files.values()) await file.choose(null).upload();
  for (const path of made) await erase(path);
  job.forget();
  await relist();
  update();
  sample.parts.status.textContent = "The files and jobs from this visit have been erased.";
  sample.parts.file.focus();
}

function openAddress() {
  const id = job.jobInAddress();
  if (id) attempt(() => follow(id));
  else job.forget();
}

// Resolves to whether the server lets us in.
async function enter() {
  const isAllowed = await relist().then(() => true, ({ status }) => status !== 401);
  if (isAllowed && job.jobInAddress()) openAddress();
  return isAllowed;
}

async function takeKey() {
  useKey(byId("key").value);
  const isAllowed = /^[ -~]+$/.test(byId("key").value) && (await enter());
  byId("key-status").textContent = isAllowed ? "The key is accepted." : "The server does not know that key.";
  if (!isAllowed) return;
  for (const file of files.values()) if (!file.dataset) file.upload();
  sample.parts.file.focus();
}

function on(target, type, action) {
  target.addEventListener(type, (event) => {
    event.preventDefault();
    attempt(action);
  });
}

on(form, "submit", () => submit());
on(byId("example"), "click", () => submit(loadExample));
on(byId("key-form"), "submit", takeKey);
on(byId("cancel"), "click", job.cancel);
on(byId("erase"), "click", eraseAll);
on(byId("older"), "click", () => relist(true));
on(byId("captions"), "change", job.redraw);
for (const button of document.querySelectorAll("[data-download]")) {
  on(button, "click", () => job.download(button.dataset.download, button.dataset.file));
}
byId("add-covariate").addEventListener("click", () => addCovariate().focus());
form.addEventListener("change", update);
form.addEventListener("click", ({ target }) => {
  if (target.dataset.action !== "add-condition") return;
  const { column } = addCondition(target.parentElement);
  update();
  column.focus();
});
sample.parts.file.addEventListener("change", leaveExample);
frame.parts.file.addEventListener("change", () => {
  // The answer was about another file.
  for (const choice of form.elements["population.includes_sample"]) choice.checked = false;
});
addEventListener("hashchange", openAddress);
events.addEventListener("unauthorized", () => {
  byId("key-form").hidden = false;
  byId("key").focus();
});

addCovariate();
enter();
