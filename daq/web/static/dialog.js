// A modal form. It stays open, with the daemon's message, if what it sends is refused.
import { button, h, sentence } from "./dom.js";

export const field = (label, control) => h("label", h("span", label), control);
export const tick = (label, name) => h("label.tick", h("input", { type: "checkbox", name }), h("span", label));
export const line = (name, more = {}) => h("input", { name, maxLength: 2000, autocomplete: "off", ...more });

/** `send` is given the fields by name. Resolves once the form has closed. */
export function form({ title, text, fields = [], verb, danger, send, wide, cancel = true }) {
  const problem = h("p.bad", { role: "alert" });
  const submit = h(`button.primary.${danger ? "danger" : ""}`, verb);
  const onsubmit = async (event) => {
    event.preventDefault();
    submit.disabled = true;
    problem.textContent = "";
    try {
      await send(Object.fromEntries(new FormData(event.target)));
      dialog.close();
    } catch (error) {
      problem.textContent = sentence(error.message);
    }
    submit.disabled = false;
  };
  const buttons = h("div.buttons", cancel && button("Cancel", () => dialog.close()), submit);
  const dialog = h(wide ? "dialog.broad" : "dialog", h("form", { onsubmit }, h("h2", title), h("p.soft", text), h("div.fields", fields), problem, buttons));
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((closed) => {
    dialog.onclose = () => {
      dialog.remove();
      if (!document.activeElement?.closest("#page")) document.activeElement?.blur(); // Enter is for the prompt
      document.querySelector("#next input")?.focus({ preventScroll: true });
      closed();
    };
  });
}
