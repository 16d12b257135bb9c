// Editing one file: its table, its problems beside their fields, and saving.
import { get, post } from "./api.js";
import { button, h, sentence } from "./dom.js";
import { plainly } from "./inputs.js";
import { Slot } from "./schema.js";

const QUIET_FOR = 500; // ms after the last key, before the problems are looked at again

const schemas = {};
export const schemaOf = async (kind) => (schemas[kind] ??= await get(`setup/schemas/${kind}`));
export const readFile = (kind, name) => get(`setup/${kind}/${encodeURIComponent(name)}`);
export const newFile = (table = {}) => ({ name: null, version: "", table, problems: [], files: [], quantities: {} });

function nearest(form, place) {
  let best = null;
  for (const element of form.querySelectorAll(".placed")) {
    const own = element.place();
    if (own.length >= (best?.place().length ?? 1) && own.every((key, at) => key === place[at])) best = element;
  }
  if (!best?.expand) return best;
  best.expand();
  return nearest(form, place);
}

/** Returns those that have no field here. */
export function showProblems(form, problems) {
  for (const line of form.querySelectorAll(".problem")) line.textContent = "";
  for (const input of form.querySelectorAll("[aria-invalid]")) input.ariaInvalid = null;
  return problems.filter(({ place, text, element = nearest(form, place) }) => {
    if (!element) return true;
    const line = element.querySelector(":scope > .problem");
    const below = place?.slice(element.place().length).filter((key) => !["value", "U", "u", "half_width"].includes(key) && isNaN(key));
    const words = `${below?.length ? `${sentence(below.join(", "))}: ` : ""}${plainly(text)}${/[.?]$/.test(text) ? "" : "."}`;
    if (!line.textContent.includes(words)) line.textContent += `${line.textContent ? " " : ""}${words}`;
    const input = element.matches(".field:not(:has(> .entries)), .plain") && element.querySelector("input, select, textarea");
    if (input) input.ariaInvalid = true;
    for (let fold = element.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
    return false;
  });
}

/** What the table cannot hold, and so the daemon cannot find: a name given twice, or half a date. */
const complaints = (form) =>
  [...form.querySelectorAll(".placed, input")].flatMap((found) => {
    const text = found.complaint?.();
    return text ? [{ element: found.closest(".placed"), text }] : [];
  });

let [unsaved, kept] = [() => false, false];
export const hasUnsaved = () => !kept && unsaved();
addEventListener("beforeunload", (event) => unsaved() && event.preventDefault());

/**
 * `build(slot)` gives the fields. Each of the `actions` is a button's words, and what follows once the file is saved;
 * the last is the chief one. `settle` may alter the table that is sent. With `keep`, which is given each change, the
 * form may be left without saving.
 */
export function editor({ kind, file, build, actions, back, extra, settle = (table) => table, prepare, keep }) {
  if (!file.table) return h("p.notice.grave", `${sentence(file.problems[0].text)}. This needs a text editor.`);
  let [timer, checking, edits, savedAt] = [null, file.problems.length > 0, 0, 0];
  const body = () => ({ name: file.name, version: file.version, table: settle(slot.get()) });
  const summary = h("div.summary", { role: "alert" });
  const show = (problems) => {
    const all = [...complaints(form), ...problems];
    const elsewhere = showProblems(form, all);
    const count = form.querySelectorAll(".problem:not(:empty)").length;
    summary.replaceChildren(
      ...(count ? [h("p", count === 1 ? "One entry needs another look." : `${count} entries need another look.`)] : []),
      ...elsewhere.map(({ place, text }) => h("p", [place.join(" › "), plainly(text)].filter(Boolean).join(": "))),
    );
  };
  const check = async () => {
    const asked = edits;
    const { problems } = await post(`setup/${kind}/check`, body()).catch(() => ({}));
    if (problems && asked === edits && form.isConnected) show(problems);
  };
  const slot = Slot.of(file.table, () => {
    edits += 1;
    keep?.(slot.get());
    clearTimeout(timer);
    if (checking) timer = setTimeout(check, QUIET_FOR);
  });
  const onsubmit = async (event) => {
    event.preventDefault();
    if (form.ariaBusy) return;
    const [, then] = actions.find(([words]) => words === event.submitter?.textContent) ?? actions.at(-1);
    [form.ariaBusy, checking, edits] = [true, true, edits + 1];
    clearTimeout(timer);
    try {
      await prepare?.();
      if (complaints(form).length) show((await post(`setup/${kind}/check`, body())).problems);
      else {
        Object.assign(file, await post(`setup/${kind}/save`, body()));
        savedAt = edits;
        keep?.(null);
        show([]);
        await then(file);
      }
    } catch (error) {
      show(error.problems ?? [{ place: [], text: error.message }]);
      if (error.status === 409) summary.append(button("Load it again", () => location.reload()));
    }
    form.ariaBusy = null;
    (form.querySelector("[aria-invalid]") ?? form.querySelector("details:has(> .problem:not(:empty)) > summary"))?.focus();
  };
  // Enter presses the first submit button, so the chief one comes first, and the style sheet reverses them.
  const submits = actions.toReversed().map(([words], at) => h(at ? "button" : "button.primary", words));
  const footer = h("div.footer", summary, h("div.buttons.reversed", submits, back && h("a.button", { href: back[1], onclick: back[2] }, back[0]), extra));
  const form = h("form.editor", { onsubmit, noValidate: true }, build(slot), footer);
  savedAt = edits;
  [unsaved, kept] = [() => form.isConnected && edits !== savedAt, Boolean(keep)];
  if (checking) show(file.problems);
  return form;
}
