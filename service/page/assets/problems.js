// Shows a refusal, with a way to each control that may settle it.

// Words by which messages name a remedy. A reader's option is named in backticks.
const REMEDIES = ["event_values", "date_order", "date_origin", "missing_values", "drop_missing", "single_cluster", "categorical"];

// `fileOptions` is the element that holds the reader's options for the file at fault.
export function showProblem(box, problem, fileOptions) {
  const controls = controlsFor(problem, fileOptions);
  for (const control of controls) control.setAttribute("aria-invalid", "true");
  box.replaceChildren(problem.message, ...controls.map(buttonTo));
  box.hidden = false;
  box.focus();
}

export function clearProblem(box) {
  box.hidden = true;
  for (const control of document.querySelectorAll("[aria-invalid]")) control.removeAttribute("aria-invalid");
}

function controlsFor({ message, field }, fileOptions) {
  const part = field?.startsWith("population") ? "population" : "sample";
  const remedies = REMEDIES.filter((word) => message.includes(word));
  const fields = [...remedies.map((word) => controlOf(`${part}.${word}`) ?? controlOf(word)), controlOf(field)];
  const options = [...fileOptions.querySelectorAll("[data-option]")].filter(
    ({ dataset: { option } }) => option === field || message.includes(`\`${option}\``),
  );
  return [...new Set([...options, ...fields.filter(Boolean)])];
}

function controlOf(field) {
  const { elements } = document.getElementById("job-form");
  return [...elements].find((control) => (control.name || control.dataset.field) === field && control.matches(":enabled"));
}

export function labelOf(control) {
  const label = control.closest(".choices")?.querySelector("legend") ?? control.closest("label");
  return [...label.childNodes].find((node) => node.nodeType === Node.TEXT_NODE && node.data.trim()).data.trim();
}

function buttonTo(control) {
  const button = document.createElement("button");
  Object.assign(button, { type: "button", className: "plain", textContent: `Go to: ${labelOf(control)}` });
  button.addEventListener("click", () => {
    control.closest("details")?.setAttribute("open", "");
    control.focus();
  });
  return button;
}
