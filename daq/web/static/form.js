// A form for any table of a bench or a plan, made from its JSON Schema. No driver or procedure is known here.
// A `context` has the whole `schema`, the `bench` whose things may be named, and the `files` that may be.
import { button, h } from "./dom.js";
import { entryList } from "./entries.js";
import { choiceInput, enumInput, namesInput, newId, rawInput, textInput, tickInput, ticksInput, uncertaintyInput } from "./inputs.js";
import { brief, isTable, leadingKeys, resolve, titleOf, types, variants } from "./schema.js";

/** Marks the element as the one beside which a problem at this place is shown. */
export function placed(element, slot) {
  element.place = slot.place;
  element.classList.add("placed");
  element.append(h("p.problem", { id: newId() }));
  return element;
}

/** The first control takes the label; further ones name themselves. */
export function labelled(title, help, control, slot, { wide, required } = {}) {
  const inputs = control.matches("input, select, textarea") ? [control] : [...control.querySelectorAll("input, select, textarea")];
  const first = !control.matches(".ticks, .entries") && inputs[0];
  const label = h(first ? "label" : "span.label", { id: newId() }, title);
  const note = help && h("p.help", { id: newId() }, help.replaceAll("`", ""));
  const ticked = first?.type === "checkbox";
  const field = placed(h(`div.field.${wide ? "wide" : ""}`, ticked ? h("div.tick", control, label) : [label, control], note), slot);
  if (first) {
    label.htmlFor = first.id ||= newId();
    first.ariaRequired = Boolean(required);
    first.setAttribute("aria-describedby", [note?.id, field.lastChild.id].filter(Boolean).join(" "));
  } else {
    field.role = "group";
    field.setAttribute("aria-labelledby", label.id);
  }
  return field;
}

function pairInput(node, slot, context) {
  const { length } = node.prefixItems;
  const parts = node.prefixItems.map((part, at) => {
    const example = node.examples?.[0]?.[at];
    const input = control({ ...resolve(part, context.schema), examples: example === undefined ? undefined : [example] }, slot.nth(at, length), context);
    if (at) input.ariaLabel = `${node.title ?? "Pair"}: second value`;
    return [at > 0 && h("span.sign", node.title ? "to" : "→"), input];
  });
  return h("div.line", parts);
}

/** A key that takes one of several forms, such as a material or a measured density. */
function unionInput(node, slot, context) {
  const branches = node.anyOf.map((found) => ({ title: node.title, examples: node.examples, ...resolve(found, context.schema) }));
  const listed = branches.flatMap((found) => found.enum ?? ("const" in found ? [found.const] : []));
  const open = branches.filter((found) => !found.enum && !("const" in found));
  const compound = (found) => types(found).some((type) => ["object", "array"].includes(type));
  if (!open.length) return enumInput({ ...node, enum: listed }, slot);
  if (!open.some(compound)) return textInput({ ...open[0], ...node, type: open.flatMap(types) }, slot, listed);
  const now = slot.get();
  const kind = isTable(now) ? "object" : Array.isArray(now) ? "array" : typeof now;
  const words = (found) => (found["x-kind"] === "measured" ? "a measured value" : found.items ? "as a list" : compound(found) ? "in detail" : "in one line");
  const select = h("select", listed.length > 0 && h("option"), [...listed, ...open.map(words)].map((text) => h("option", text)));
  const firstOpen = select.length - open.length;
  const fitting = open.findIndex((found) => types(found).includes(kind));
  select.selectedIndex = listed.includes(now) ? listed.indexOf(now) + 1 : fitting < 0 ? 0 : firstOpen + fitting;
  const below = h("div");
  const show = () => {
    const branch = open[select.selectedIndex - firstOpen];
    below.replaceChildren(...(branch ? [control(branch, slot, context)] : []));
    const input = below.querySelector("input");
    if (input) input.ariaLabel ??= `${node.title}: value`;
  };
  select.onchange = () => {
    slot.set(listed[select.selectedIndex - 1]);
    show();
  };
  show();
  return h("div.union", select, below);
}

/** A table whose other keys depend on one of them. */
export function chosenForm(node, slot, context, { omit = [], offered = () => true, words = (name, found) => found.title } = {}) {
  const key = node["x-chosen-by"];
  const all = variants(node);
  const body = h("div");
  const show = () => {
    const found = all.get(slot.at(key).get());
    body.replaceChildren(...(found ? [tableForm(found, slot, context, { omit: [key, ...omit], fold: true })] : []));
  };
  const set = (name) => {
    const kept = Object.entries(slot.get() ?? {}).filter(([other]) => !name || other in all.get(name).properties);
    slot.set(Object.fromEntries(kept));
    slot.at(key).set(name);
    context.onChosen?.(all.get(name));
    show();
  };
  const options = [...all].filter(([name]) => offered(name)).map(([name, found]) => [name, words(name, found)]);
  const select = choiceInput(options, { get: slot.at(key).get, set });
  show();
  const { title, description } = node.oneOf[0].properties[key];
  return h("div.stack", labelled(title, description, select, slot.at(key), { wide: true, required: true }), body);
}

export function control(node, slot, context) {
  const is = (type) => types(node).includes(type);
  if (node["x-names"] && context.bench && !is("object")) return namesInput(node, slot, context);
  if (["measured", "uncertainty"].includes(node["x-kind"]) && node.properties) {
    const pair = node.properties.U?.items?.items;
    const varying = { title: "Or by level", type: "array", items: { type: "array", prefixItems: [pair, pair] } };
    const byLevel = (levels) => labelled(varying.title, "Each level, and the uncertainty there.", control(varying, levels, context), levels, { wide: true });
    return uncertaintyInput(node, slot, (keys, levels) => [...keys.map((key) => field(node, key, slot, context)), ...(pair ? [byLevel(levels)] : [])]);
  }
  if (node["x-chosen-by"]) return chosenForm(node, slot, context);
  if (node.anyOf) return unionInput(node, slot, context);
  if (node.enum) return enumInput(node, slot);
  if (node.format?.endsWith("path")) return context.fileInput?.(node, slot) ?? choiceInput((context.files ?? []).map((name) => [name, name]), slot);
  if (node.items?.enum && !(node.maxItems > node.items.enum.length)) return ticksInput(node.items.enum, slot);
  if (node.prefixItems) return pairInput(node, slot, context);
  if (node.properties) return tableForm(node, slot, context);
  if (node.items || isTable(node.additionalProperties)) return entryList(node, slot, context, { control, tableForm, labelled, placed });
  if (is("boolean")) return tickInput(node, slot);
  if (!node.type || is("object") || is("array")) return rawInput(slot);
  const words = is("string") && !node["x-kind"] && node.examples?.length > 1 ? node.examples : [];
  return textInput(node, slot, words);
}

function field(parent, key, slot, context, leading = []) {
  const node = resolve(parent.properties[key], context.schema);
  const [title, own] = [titleOf(node, key), slot.at(key)];
  const required = parent.required?.includes(key);
  const element = control({ ...node, title }, own, context);
  element.querySelector(":scope > .more > summary > b")?.append(`: ${title}`); // or two folds in a row would look alike
  if (element.matches(".table, .stack")) {
    const inside = [node.description && h("p.help", node.description), element];
    const open = required || leading.includes(key);
    return placed(open ? h("fieldset.wide", h("legend", title), inside) : h("details.wide.group", h("summary", title, h("span.soft", brief(own.get()))), inside), own);
  }
  const wide = element.matches(".entries, .ticks, textarea") || Boolean(element.querySelector(".line:has(select), .union")) || element.matches(".union");
  return labelled(title, node.description, element, own, { wide, required });
}

/** The keys that matter and those that are filled in; the rest are folded. `lead` adds keys to the first. */
export function tableForm(node, slot, context, { omit = [], lead = [], before = [], fold = false } = {}) {
  const keys = Object.keys(node.properties).filter((key) => !omit.includes(key));
  const leading = [...leadingKeys(node), ...lead];
  const first = keys.filter((key) => leading.includes(key));
  const filled = keys.filter((key) => !first.includes(key) && slot.at(key).get() !== undefined);
  const folded = keys.filter((key) => !first.includes(key) && !filled.includes(key));
  const width = (element) => Number(element.matches(".wide")) + Number(element.matches("fieldset, details"));
  const fields = (some) => some.map((key) => field(node, key, slot, context, leading)).sort((one, other) => width(one) - width(other));
  const strange = Object.keys(isTable(slot.get()) ? slot.get() : {}).filter((key) => !(key in node.properties) && !omit.includes(key));
  const foldable = (fold || first.length > 0) && folded.length > 1;
  const titles = folded.map((key) => titleOf(resolve(node.properties[key], context.schema), key));
  const inside = [...titles.slice(0, 3), ...(titles.length > 3 ? ["…"] : [])].join(" · ");
  return h(
    "div.table",
    h("div.grid", before, fields([...first, ...filled, ...(foldable ? [] : folded)]), strange.map((key) => strangeField(key, slot.at(key)))),
    foldable && h("details.more", h("summary", h("b", "More"), h("span.soft.small", inside)), h("div.grid", fields(folded))),
  );
}

/** A key of the file that no model knows, which can only be taken out. */
function strangeField(key, slot) {
  const remove = () => {
    slot.set(undefined);
    element.remove();
  };
  const element = placed(h("div.field", h("span.label", key), h("div.line", h("span.soft", brief(slot.get())), button("Remove", remove))), slot);
  return element;
}
