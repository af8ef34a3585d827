// A submitted job: its progress, its report and its downloads.

import { Problem, call, pause } from "./api.js";
import { byId, moment } from "./dom.js";
import { titleOf } from "./earlier.js";

const report = byId("report");
const CAPTIONS = { scale: byId("scale"), time_label: byId("time-label") };
const STATUS = { queued: "Waiting for a worker…", running: "Estimating…", succeeded: "Drawing the report…" };

export let current = null;
let turn = 0; // grows whenever what is on its way is no longer wanted

// The id and the captions go in the address, so that it reopens what is shown.
export async function follow(id) {
  const asked = jobInAddress() === id ? new URLSearchParams(location.hash.slice(1)) : null;
  const mine = ++turn;
  current = id;
  if (!asked) history.replaceState(null, "", `#job=${id}`);
  byId("outcome").hidden = true;
  byId("running").hidden = false;
  showProgress({ status: "queued", progress: 0 });
  byId("running").scrollIntoView({ block: "nearest" });
  try {
    const job = await ended(id, mine);
    if (mine !== turn) return;
    if (job.status !== "succeeded") throw new Problem(job.error?.message ?? `The job was ${job.status}.`, job.error ?? {});
    describe(job, asked);
    await drawReport(mine, true);
  } catch (problem) {
    if (mine !== turn) return;
    throw problem.status === 404 ? new Problem("That job is not on this server: it has expired, was erased, or belongs to another key.") : problem;
  } finally {
    if (mine === turn) byId("running").hidden = true;
  }
}

export async function redraw() {
  await drawReport(++turn, false);
}

export function jobInAddress() {
  return new URLSearchParams(location.hash.slice(1)).get("job")?.match(/^[\w-]+$/)?.[0];
}

export function forget() {
  current = null;
  turn++;
  history.replaceState(null, "", location.pathname);
  byId("outcome").hidden = byId("running").hidden = true;
  report.onload = null;
  report.srcdoc = "";
}

export async function cancel() {
  await call("POST", `jobs/${current}/cancel`);
}

export async function download(route, filename) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await (await fetched(route)).blob());
  link.download = filename;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

async function ended(id, mine) {
  for (;;) {
    const job = await (await call("GET", `jobs/${id}`, { headers: { Prefer: "wait=1" } })).json();
    if (mine !== turn) return job;
    showProgress(job);
    if (job.status !== "queued" && job.status !== "running") return job;
    await pause(50);
  }
}

function showProgress({ status, progress }) {
  byId("job-status").textContent = STATUS[status] ?? "";
  byId("progress").value = progress;
}

// `asked` holds the address's captions, if the job was opened by its link.
function describe(job, asked) {
  const { scale, time_label } = CAPTIONS;
  const isStudy = job.kind === "study";
  scale.closest("label").hidden = isStudy;
  if (asked || isStudy) scale.value = isStudy ? "" : (asked.get("scale") ?? "");
  if (scale.selectedIndex < 0) scale.value = "";
  time_label.value = (asked?.get("time_label") ?? job.labels.time_label ?? "").slice(0, time_label.maxLength);
  byId("outcome-origin").textContent = `${titleOf(job)}, ${moment(job.created_at)}.`;
  byId("expiry").textContent = job.expires_at ? ` until ${moment(job.expires_at)}` : "";
}

function captions() {
  return Object.entries(CAPTIONS).map(([name, { value }]) => [name, value.trim()]).filter(([, value]) => value);
}

function fetched(route) {
  const query = new URLSearchParams(route.startsWith("result") ? [] : captions()).toString();
  return call("GET", `jobs/${current}/${route}${query && `?${query}`}`);
}

// The frame runs no script. It grows with its content, so that the page has one scroll bar.
async function drawReport(mine, isNew) {
  const html = await (await fetched("report")).text();
  if (mine !== turn) return;
  history.replaceState(null, "", `#${new URLSearchParams([["job", current], ...captions()])}`);
  byId("link").href = location.href;
  report.onload = () => {
    const content = report.contentDocument.documentElement;
    const fit = () => (report.style.height = `${content.offsetHeight + 1}px`);
    new ResizeObserver(fit).observe(content);
    fit();
    if (isNew) {
      byId("outcome-heading").focus({ preventScroll: true });
      byId("outcome").scrollIntoView();
    }
  };
  report.srcdoc = html;
  byId("outcome").hidden = false;
}
