// Forms in dialogs: one submission at a time, and a refusal shown where it can be mended.

import { byId, fill, setText } from "./dom.js";

/** `submit` is given the form's fields. The dialog closes unless it throws. */
export function openForm(id, { texts = {}, values = {}, submit, modal = true }) {
  const dialog = byId(id);
  const form = dialog.querySelector("form");
  const problem = form.querySelector("[role=alert]");
  form.reset();
  setText(problem, "");
  fill(form, texts);
  for (const [name, value] of Object.entries(values)) {
    form.elements[name][typeof value === "boolean" ? "checked" : "value"] = value ?? "";
  }
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (form.ariaBusy) return;
    form.ariaBusy = "true";
    try {
      await submit(form.elements);
      dialog.close();
    } catch (error) {
      setText(problem, error.message);
      problem.scrollIntoView({ block: "nearest" });
    } finally {
      form.ariaBusy = null;
    }
  };
  form.querySelector("[data-action=close]").onclick = () => dialog.close();
  dialog.onkeydown = ({ key }) => {
    if (key === "Escape") dialog.close();
  };
  if (modal) dialog.showModal();
  else dialog.show();
  return form;
}
