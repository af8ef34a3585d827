// Calls to the API, with the visitor's key.

const RETRIES = 4;
const PASSING = [429, 502, 503, 504];
const MADE = `survcdf ${location.pathname}`;

let key = "";
export const events = new EventTarget(); // "unauthorized"

export function useKey(value) {
  key = value.trim();
}

// `field` is the request's field at fault, where one is known; `remedy` has values that settle it.
export class Problem extends Error {
  constructor(detail, { field = null, status = null, remedy = null } = {}) {
    super(detail);
    Object.assign(this, { field, status, remedy });
  }
}

export async function call(method, path, { body, headers = {} } = {}) {
  const sent = new Headers(headers);
  if (key) sent.set("Authorization", `Bearer ${key}`);
  if (method === "POST") sent.set("Idempotency-Key", crypto.getRandomValues(new Uint32Array(4)).join("-"));
  for (let attempt = 0; ; attempt++) {
    const response = await fetch(`v1/${path}`, { method, body, headers: sent }).catch(() => null);
    if (response?.ok) return response;
    if (attempt === RETRIES || (response && !PASSING.includes(response.status))) {
      throw await problemOf(response);
    }
    await pause(500 * 2 ** attempt);
  }
}

export function pause(milliseconds) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

// The paths of the jobs and datasets that this tab has made. They outlast a reload, so that they can still be erased.
export const made = new Set(withStorage((storage) => JSON.parse(storage.getItem(MADE))));

export async function create(collection, options) {
  const created = await (await call("POST", collection, options)).json();
  made.add(`${collection}/${created.id}`);
  keepMade();
  return created;
}

// What has already gone needs no erasing.
export async function erase(path) {
  await call("DELETE", path).catch((problem) => {
    if (problem.status !== 404) throw problem;
  });
  made.delete(path);
  keepMade();
}

function keepMade() {
  withStorage((storage) => storage.setItem(MADE, JSON.stringify([...made])));
}

// A browser that blocks storage still runs the page.
function withStorage(action) {
  try {
    return action(sessionStorage);
  } catch {
    return null;
  }
}

async function problemOf(response) {
  if (!response) {
    return new Problem("The server cannot be reached, or a chosen file has changed and must be chosen again.");
  }
  const { status } = response;
  if (status === 401) {
    events.dispatchEvent(new Event("unauthorized"));
    return new Problem("The server needs a valid API key. Enter it at the top of the page.", { status });
  }
  const { detail, field, remedy } = await response.json().catch(() => ({}));
  return new Problem(detail ?? `The server answered with error ${status}.`, { field, status, remedy });
}
