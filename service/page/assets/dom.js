// Making and finding elements. Strings are appended as text, never as markup.

export const byId = (id) => document.getElementById(id);
export const form = byId("job-form");

export function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

export function button(text, onClick, className = "plain") {
  const made = Object.assign(element("button", text), { type: "button", className });
  made.addEventListener("click", onClick);
  return made;
}

export function fromTemplate(id) {
  return byId(id).content.cloneNode(true);
}

// The elements within `holder`, by their data-part.
export function partsOf(holder) {
  return Object.fromEntries([...holder.querySelectorAll("[data-part]")].map((part) => [part.dataset.part, part]));
}

// Tells the form that a script has changed it.
export function changed() {
  form.dispatchEvent(new Event("change"));
}

export function moment(text) {
  return new Date(text).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
}
