// The controls for single values: text, numbers, choices, names of the bench's things, and uncertainties.
import { button, h, sentence } from "./dom.js";
import { brief, isTable, Slot, types } from "./schema.js";

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const USUAL_UNITS = { kg: "g or mg", K: "°C or K", Pa: "Pa or hPa", s: "s or min", "kg/m^3": "kg/m³" };

let serial = 0;
export const newId = () => `f${++serial}`;

function hint(node) {
  const example = node.examples?.[0];
  if (example !== undefined && example !== node.default) return `e.g. ${brief(example)}`;
  if (node.default !== undefined && node.default !== "") return String(node.default);
  const unit = node["x-unit"];
  return unit && unit !== "1" ? `with unit: ${USUAL_UNITS[unit] ?? unit}` : "";
}

export function textInput(node, slot, suggestions = []) {
  const numeric = types(node).some((type) => ["number", "integer"].includes(type));
  const isDate = node.format === "date";
  const lines = node.format === "lines" || String(slot.get() ?? "").includes("\n"); // one line would lose the breaks
  const input = h(lines ? "textarea" : "input", { value: brief(slot.get()), placeholder: hint(node), autocomplete: "off", spellcheck: false });
  if (isDate) input.type = "date";
  if (lines) input.rows = 2;
  input.oninput = () => {
    const text = input.value.trim();
    slot.set(text === "" ? undefined : numeric && NUMBER.test(text) && isFinite(text) ? Number(text) : text);
  };
  input.complaint = () => input.validity.badInput && "this date is not whole";
  if (!suggestions.length) return input;
  const list = h("datalist", { id: newId() }, suggestions.map((value) => h("option", { value })));
  input.setAttribute("list", list.id);
  return h("span.whole", input, list);
}

/** `options` are pairs of a value and its words. A value that the file has and they lack is offered too. */
export function choiceInput(options, slot, nothing = "") {
  const now = slot.get();
  const all = [[undefined, nothing], ...options];
  if (!all.some(([value]) => value === now)) all.push([now, brief(now)]);
  const select = h("select", all.map(([value, words]) => h("option", { selected: value === now }, words)));
  select.onchange = () => slot.set(all[select.selectedIndex][0]);
  return select;
}

export function enumInput(node, slot) {
  const words = (value) => String(value).replaceAll("_", " ");
  const usual = node.default === undefined ? "" : `${words(node.default)} (usual)`;
  const others = node.enum.filter((value) => value !== node.default || value === slot.get());
  return choiceInput(others.map((value) => [value, words(value)]), slot, usual);
}

export function tickInput(node, slot) {
  if (node.default === undefined) return choiceInput([[true, "yes"], [false, "no"]], slot);
  const input = h("input", { type: "checkbox", checked: slot.get() ?? node.default });
  input.onchange = () => slot.set(input.checked === node.default ? undefined : input.checked);
  return input;
}

/** The bench's standards or instruments that this key may name. */
export function candidates(node, { bench }) {
  const wanted = [node["x-measures"] ?? []].flat();
  const fits = (name) => !wanted.length || (bench.quantities[name] ?? wanted).some((found) => wanted.includes(found));
  return Object.keys(bench.table?.[node["x-names"]] ?? {}).filter((name) => node["x-names"] !== "instruments" || fits(name));
}

export function namesInput(node, slot, context) {
  const names = candidates(node, context);
  if (!types(node).includes("array")) {
    return node["x-names"] === "weights" ? textInput(node, slot, names) : choiceInput(names.map((name) => [name, name]), slot);
  }
  return ticksInput(names, slot);
}

/** Any of the names. With none ticked, the key is left out. */
export function ticksInput(names, slot) {
  const chosen = () => [slot.get() ?? []].flat();
  const tick = (name) => {
    const onchange = ({ target }) => {
      const next = [...chosen().filter((other) => other !== name), ...(target.checked ? [name] : [])];
      slot.set(next.length ? next : undefined);
    };
    return h("label.tick", h("input", { type: "checkbox", checked: chosen().includes(name), onchange }), h("span", name));
  };
  const all = [...new Set([...names, ...chosen()])];
  return h("div.ticks", all.length ? all.map(tick) : h("span.soft", "The bench has none. ", h("a", { href: "#setup" }, "Add one under Set-up.")));
}

const FORMS = [
  ["U", "U, with k = 2", { k: 2 }],
  ["U", "U, with another k", {}],
  ["u", "standard, u", {}],
  ["half_width", "limits", { distribution: "rectangular" }],
];
const ON_THE_LINE = ["value", "U", "k", "u", "half_width"];

/** A value, if the node has one, ± its uncertainty in the form that the certificate gives. 
 *  `rest(keys, amount)` makes the fields of the rare keys, and of an amount that varies with the level. */
export function uncertaintyInput(node, slot, rest) {
  const table = () => (isTable(slot.get()) ? slot.get() : {});
  const stated = FORMS.findIndex(([key, , fixed]) => key in table() && (!fixed.k || table().k === fixed.k));
  const form = h("select", { ariaLabel: `${node.title}: kind of uncertainty` }, FORMS.map(([, words]) => h("option", words)));
  form.selectedIndex = Math.max(stated, 0);
  let amount = table()[FORMS[form.selectedIndex][0]];
  const write = () => {
    const [key, , fixed] = FORMS[form.selectedIndex];
    const next = Object.fromEntries(Object.entries(table()).filter(([name]) => name === "value" || !ON_THE_LINE.includes(name)));
    const own = form.selectedIndex === 1 && k.value.trim() ? { k: NUMBER.test(k.value) ? Number(k.value) : k.value } : {};
    if (amount === undefined) delete next.distribution;
    else Object.assign(next, { [key]: amount }, fixed, own, next.distribution && { distribution: next.distribution });
    k.hidden = form.selectedIndex !== 1;
    slot.set(Object.keys(next).length ? next : undefined);
  };
  const example = node.examples?.find(isTable) ?? {};
  const part = (key, shown) => ({ ...node.properties[key], examples: shown === undefined ? undefined : [shown] });
  const set = (value) => {
    amount = value;
    write();
  };
  const levels = new Slot(() => (Array.isArray(amount) ? amount : undefined), (pairs) => {
    Object.assign(size, { value: "", disabled: Boolean(pairs) });
    set(pairs);
  }, () => [...slot.place(), "[levels]"]);
  const size = textInput(part("U", example.U ?? example.u ?? example.half_width), { get: () => (levels.get() ? undefined : amount), set });
  size.disabled = Boolean(levels.get());
  const k = h("input.short", { value: table().k ?? "", placeholder: "k", ariaLabel: `${node.title}: k`, hidden: stated !== 1, oninput: write });
  const value = node.properties.value && textInput(part("value", example.value), slot.at("value"));
  if (value) size.ariaLabel = `${node.title}: uncertainty`;
  form.onchange = () => {
    slot.at("distribution").set(undefined);
    rare.replaceChildren(...(rare.hidden ? [] : rest(rareKeys, levels)));
    write();
  };
  const rareKeys = Object.keys(node.properties).filter((key) => !ON_THE_LINE.includes(key));
  const rare = h("div.grid.rare", { hidden: true });
  const toggle = () => {
    rare.hidden = !rare.hidden;
    more.ariaExpanded = !rare.hidden;
    rare.replaceChildren(...(rare.hidden ? [] : rest(rareKeys, levels)));
  };
  const more = Object.assign(button("⋯", toggle, "quiet"), { ariaLabel: `${node.title}: more`, title: "Degrees of freedom, distribution", ariaExpanded: false });
  if (levels.get() || rareKeys.some((key) => key in table() && table()[key] !== "rectangular")) toggle();
  return h("div", h("div.line", value, h("span.sign", "±"), size, form, k, more), rare);
}

/** For what no other control fits. */
export function rawInput(slot) {
  const input = h("input", { value: JSON.stringify(slot.get()) ?? "", placeholder: "as JSON", spellcheck: false });
  input.oninput = () => {
    try {
      slot.set(input.value.trim() ? JSON.parse(input.value) : undefined);
    } catch {
      slot.set(input.value);
    }
  };
  return input;
}

/** The daemon's messages are written for those who edit the files. */
export const plainly = (text) =>
  sentence(
    text
      .replace("this key is missing; add it", "fill this in")
      .replace(/^the (\w+) is missing; (add|write) a line such as .*/, "give the $1")
      .replace(/expected a table with the value and its uncertainty.*/, "give the value, and its uncertainty")
      .replace(/the uncertainty is missing: give u;.*/, "give the uncertainty too")
      .replace(/under \[instruments\.(.+?)\.calibration.*?\] in the bench file/, "to the certificate of $1, under Set-up")
      .replace(/use a unit that converts to (\S+)$/, (_, unit) => `use one such as ${USUAL_UNITS[unit] ?? unit}`)
      .replace(/, as \[\[weights.*/, ": add them, or describe a boxed set below")
      .replace(/,? (in|without) quotes/g, "")
      .replace(/\b([a-z]+)_([a-zA-Z]+)\b(?![^']*')/g, "$1 $2"),
  );
