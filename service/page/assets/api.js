// Calls to the API, with the visitor's key.

const RETRIES = 4;
const PASSING = [429, 502, 503, 504];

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

// What has already gone needs no erasing.
export async function erase(path) {
  await call("DELETE", path).catch((problem) => {
    if (problem.status !== 404) throw problem;
  });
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
