// A list in a form, or a table of named entries such as the standards. Tables fold to one line, and can be pasted.
import { post } from "./api.js";
import { form } from "./dialog.js";
import { button, h, sentence } from "./dom.js";
import { brief, isTable, leadingKeys, resolve, Slot, titleOf, types } from "./schema.js";

const NAME = { key: "name", title: "Name", kind: "text" };

function kindOf(node, schema) {
  const kinds = [node, ...(node.anyOf ?? []).map((found) => resolve(found, schema))].map((found) => found["x-kind"]);
  if (kinds.includes("measured")) return "measured";
  if (kinds.includes("quantity") || kinds.includes("amount")) return "quantity";
  return types(node).some((type) => ["number", "integer"].includes(type)) ? "number" : "text";
}

function columns(entry, named, schema) {
  const leading = leadingKeys(entry);
  const column = (key) => {
    const node = resolve(entry.properties[key], schema);
    return { key, title: titleOf(node, key), kind: kindOf(node, schema), leading: leading.includes(key) };
  };
  const simple = (key) => {
    const node = resolve(entry.properties[key], schema);
    return node["x-kind"] === "measured" || !(node.properties || node.items || node.prefixItems);
  };
  const others = Object.keys(entry.properties).filter((key) => !leading.includes(key));
  return [[...(named ? [NAME] : []), ...leading.filter(simple).map(column)], others.filter(simple).map(column)];
}

function pasteDialog([leading, others], add) {
  const heads = leading.map(({ title, kind }) => (kind === "measured" ? `${title}, U, k` : title)).join(", ");
  const cells = h("textarea", { name: "text", rows: 8, required: true, wrap: "off", spellcheck: false });
  return form({
    title: "Paste from a spreadsheet",
    text: `Copy the rows together with their headings: ${heads}. A unit may stand in the heading, as in “Nominal (g)”.`,
    fields: h("label", h("span", "Cells"), cells),
    verb: "Add the rows",
    wide: true,
    send: async ({ text }) => add(await post("setup/paste", { text, fields: [...leading, ...others] })),
  });
}

/** `parts` are the form's own builders. The entry that `node.unfolded` names is shown open. */
export function entryList(node, slot, context, parts) {
  const named = !node.items;
  const entry = resolve(node.items ?? node.additionalProperties, context.schema);
  const folds = Boolean(entry.properties) && !entry["x-kind"];
  const now = slot.get();
  let rows = named ? Object.entries(isTable(now) ? now : {}).map(([name, value]) => ({ name, value })) : [now ?? []].flat().map((value) => ({ value }));
  const used = () => rows.filter(({ name, value }) => name || value !== undefined);
  const write = () => {
    const values = used().map(({ name, value }) => [name ?? "", value ?? (folds ? {} : "")]);
    slot.set(!values.length ? undefined : named ? Object.fromEntries(values) : values.map(([, value]) => value));
    rows.forEach((row) => row.describe?.());
  };
  const list = h("div.rows");
  const notes = h("p.help", { role: "status" });

  function element(row, open) {
    const set = (key) => (value) => {
      row[key] = value;
      write();
    };
    const own = new Slot(() => row.value, set("value"), () => [...slot.place(), named ? row.name ?? "" : used().indexOf(row)]);
    const nameSlot = new Slot(() => row.name, set("name"), () => [...own.place(), "[name]"]);
    const name = named && parts.control({ type: "string", examples: node.propertyNames?.examples }, nameSlot, context);
    const complaint = () =>
      named && used().includes(row) && (!row.name ? "give it a name" : rows.some((other) => other !== row && other.name === row.name) && "another has this name");
    const remove = () => {
      rows = rows.filter((other) => other !== row);
      made.remove();
      write();
      adder.focus();
    };
    let made;
    if (folds) {
      const summary = h("summary");
      row.describe = () => {
        const [title, ...facts] = [row.name, ...leadingKeys(entry).map((key) => brief(row.value?.[key]))].filter(Boolean);
        summary.replaceChildren(h("b", title ?? "New"), h("span", facts.join(" · ")));
      };
      row.describe();
      made = parts.placed(h("details.entry", { open }, summary), own);
      made.expand = () => {
        made.expand = null;
        const before = name ? [parts.labelled("Name", "", name, nameSlot, { required: true })] : [];
        summary.after(parts.tableForm(entry, own, context, { before }), h("div.buttons.end", button("Remove", remove, "quiet")));
      };
      made.ontoggle = () => made.expand?.();
      if (open) made.expand();
    } else {
      const input = parts.control(entry, own, context);
      if (name) name.ariaLabel = `${node.title}: name`;
      const first = input.matches("input, select") ? input : input.querySelector("input, select");
      if (first) first.ariaLabel ??= node.title ?? "Value";
      made = parts.placed(h("div.plain", h("div.line", name, input, Object.assign(button("✕", remove, "quiet"), { ariaLabel: "Remove" }))), own);
    }
    made.complaint = complaint;
    row.element = made;
    return made;
  }

  function add(row = {}, open = true) {
    rows.push(row);
    list.append(element(row, open));
  }

  const adder = button("Add", () => {
    add();
    list.lastChild.querySelector("input, select")?.focus();
  });
  adder.ariaLabel = node.title ? `Add to ${node.title}` : "Add";
  const addPasted = (pasted) => {
    for (const row of rows.filter((found) => !used().includes(found))) row.element.remove();
    rows = used();
    const earlier = new Map(rows.map((row) => [named ? row.name : row.value?.name, row]));
    const replaced = [];
    for (const { name, ...value } of pasted.entries) {
      const row = named ? { name, value } : { value: { ...(name && { name }), ...value } };
      const old = name && earlier.get(name);
      if (!old) {
        add(row, false);
        continue;
      }
      earlier.delete(name); // a name that is pasted twice is a mistake, and is shown as one
      rows[rows.indexOf(old)] = row;
      old.element.replaceWith(element(row, false));
      const lost = Object.keys(old.value ?? {}).filter((key) => !(key in row.value));
      const titles = lost.map((key) => titleOf(resolve(entry.properties[key] ?? {}, context.schema), key));
      replaced.push(lost.length ? `${name} (now without: ${titles.join(", ")})` : name);
    }
    write();
    const added = pasted.entries.length - replaced.length;
    const done = [(added || !replaced.length) && `${added} added`, replaced.length && `replaced ${replaced.join(", ")}`].filter(Boolean);
    notes.textContent = [`${done.join("; ")}; look them over`, ...pasted.notes].map((text) => `${sentence(text)}.`).join(" ");
  };
  const sought = named && rows.find(({ name }) => name === node.unfolded);
  list.append(...rows.map((row) => element(row, row === sought)));
  if (sought) sought.element.classList.add("sought");
  if (!rows.length && (node.minItems || node.begun)) add();
  const paste = folds && button("Paste from a spreadsheet…", () => pasteDialog(columns(entry, named, context.schema), addPasted));
  return h("div.entries", list, h("div.buttons", adder, paste), notes);
}
