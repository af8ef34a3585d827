// One file: choosing it, uploading it, and showing what the reader made of it.

import { create, erase } from "./api.js";
import { changed, element, fromTemplate, partsOf } from "./dom.js";
import { clearProblem, showProblem } from "./problems.js";

const MOST_COLUMNS_SHOWN = 50;

// By key: "sample", "population", and one for each covariate's table of totals.
export const files = new Map();

export function allUploaded() {
  return Promise.all([...files.values()].map((file) => file.uploading));
}

export function fileAtFault(field) {
  const within = [...files.values()].filter((file) => `${field}.`.startsWith(`${file.field}.`));
  return within.pop() ?? files.get("sample");
}

export class DataFile {
  dataset = null;
  uploading = Promise.resolve();

  constructor(key, holder) {
    files.set(key, this);
    this.field = key; // the part of the request that it fills
    holder.append(fromTemplate("file-template"));
    this.parts = partsOf(holder);
    this.parts.label.textContent = holder.dataset.label;
    this.parts.file.addEventListener("change", () => {
      // One file's options could misread the next in silence.
      for (const control of this.#options()) control.value = "";
    });
    holder.addEventListener("change", () => this.upload());
  }

  // Uploads take turns, so that the last choice is the one that stands.
  upload() {
    this.uploading = this.uploading.then(() => this.#upload());
    return this.uploading;
  }

  // Puts this file, or none, into the file box.
  choose(file) {
    const chosen = new DataTransfer();
    if (file) chosen.items.add(file);
    this.parts.file.files = chosen.files;
    return this;
  }

  async #upload() {
    const { file, status, problem, options } = this.parts;
    const [chosen] = file.files;
    const replaced = this.dataset;
    clearProblem(problem);
    options.hidden = !chosen;
    let dataset = null;
    try {
      status.textContent = chosen ? `Reading ${chosen.name}…` : "";
      if (chosen) dataset = await create("datasets", { body: this.#form(chosen) });
      if (replaced) await erase(`datasets/${replaced.id}`);
    } catch (error) {
      showProblem(problem, error, options);
    }
    this.#show(dataset);
  }

  #options() {
    return this.parts.options.querySelectorAll("[data-option]");
  }

  #form(file) {
    const form = new FormData();
    for (const { value, dataset } of this.#options()) if (value.trim()) form.set(dataset.option, value.trim());
    form.set("file", file);
    return form;
  }

  #show(dataset) {
    const { status, notes, preview } = this.parts;
    this.dataset = dataset;
    status.textContent = dataset ? `${counted(dataset.rows, "row")} and ${counted(dataset.columns.length, "column")}.` : "";
    notes.replaceChildren(...(dataset?.notes ?? []).map((note) => element("li", note)));
    preview.replaceChildren(dataset ? previewTable(dataset) : "");
    preview.hidden = !dataset;
    changed();
  }
}

function previewTable({ columns, preview }) {
  const row = (tag, cells) => element("tr", ...cells.slice(0, MOST_COLUMNS_SHOWN).map((cell) => element(tag, cell ?? "")));
  return element("table", row("th", columns), ...preview.map((cells) => row("td", cells)));
}

function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}
