// The list of the visitor's earlier jobs, each a link that reopens it.

import { call } from "./api.js";
import { button, byId, element, moment } from "./dom.js";

const PAGE = 10;
let cursor = null;
let latest = 0; // an answer that was overtaken is dropped

// `onDelete` takes a job's id. With `older`, the next page is added to the list.
export async function listJobs(onDelete, older = false) {
  const turn = ++latest;
  const query = new URLSearchParams({ limit: PAGE, ...(older && { cursor }) });
  const { jobs, next_cursor } = await (await call("GET", `jobs?${query}`)).json();
  if (turn !== latest) return;
  const list = byId("earlier-jobs");
  list.replaceChildren(...(older ? list.children : []), ...jobs.map((job) => itemOf(job, onDelete)));
  cursor = next_cursor;
  byId("older").hidden = !cursor;
  byId("earlier").hidden = !list.children.length;
}

export function titleOf({ kind, labels }) {
  if (labels.file) return labels.domain ? `${labels.file}, by ${labels.domain}` : labels.file;
  const own = Object.entries(labels).map(([name, value]) => `${name}: ${value}`).join(", ");
  return own || (kind === "study" ? "A study" : "A job with no name");
}

function itemOf(job, onDelete) {
  const link = Object.assign(element("a", titleOf(job)), { href: `#${new URLSearchParams({ job: job.id })}` });
  const when = moment(job.created_at);
  const remove = button("Delete", () => onDelete(job.id));
  remove.setAttribute("aria-label", `Delete the job of ${when}`);
  return element("li", element("span", link, element("small", job.status === "succeeded" ? when : `${when}, ${job.status}`)), remove);
}
