// The pages that edit a bench. Under "start" they follow one another, as the guided start.
import { get, post } from "./api.js";
import { form } from "./dialog.js";
import { attempt, button, go, h, link, sentence, sheet } from "./dom.js";
import { editor, newFile, readFile, schemaOf } from "./editor.js";
import { control, labelled, placed, tableForm } from "./form.js";
import { choiceInput, textInput } from "./inputs.js";
import { instrumentForm } from "./instrument.js";
import { resolve, Slot, variants } from "./schema.js";

const STEPS = { laboratory: "Laboratory", instrument: "Instrument", certificate: "Its certificate", standards: "Standards", job: "First job" };
const AIR = { pressure: ["barometer", ["hPa", "kPa", "mmHg"]], temperature: ["thermometer", ["degC"]], humidity: ["hygrometer", ["%"]] };
const MOST_LOGO_BYTES = 1_000_000;

export function steps(now) {
  const done = Object.keys(STEPS).indexOf(now);
  const step = (words, at) => h(`li.${at < done ? "done" : ""}`, { ariaCurrent: at === done ? "step" : null }, words);
  return h("ol.steps", { ariaLabel: "The guided start" }, Object.values(STEPS).map(step));
}

const toOverview = () => go("setup");
const leaving = (guided, back, ...next) =>
  guided ? { actions: [["Continue", () => go("start", ...next)]], back: back && ["Back", back] } : { actions: [["Save", toOverview]], back: ["Cancel", "#setup"] };

async function opened(status) {
  const [file, schema] = await Promise.all([status.file ? readFile("benches", status.file) : newFile(), schemaOf("benches")]);
  return [file, { schema, bench: file, files: file.files }];
}

function logoInput(slot, file) {
  const choice = () => choiceInput(file.files.filter((name) => /\.(png|jpe?g|svg)$/i.test(name)).map((name) => [name, name]), slot, "none");
  const picker = h("input", { type: "file", accept: "image/png,image/jpeg", hidden: true });
  picker.onchange = () =>
    attempt(async () => {
      const [picture] = picker.files;
      if (picture.size > MOST_LOGO_BYTES) throw new Error("a logo may be at most 1 MB");
      const content = btoa(Array.from(new Uint8Array(await picture.arrayBuffer()), (byte) => String.fromCharCode(byte)).join(""));
      const { name } = await post("setup/logo", { bench: file.name, content });
      file.files.push(name);
      slot.set(name);
      line.firstChild.replaceWith(Object.assign(choice(), { id: line.firstChild.id }));
    });
  const line = h("div.line", choice(), button("Upload…", () => picker.click()), picker);
  return line;
}

async function laboratory(status, guided, fresh) {
  const [present, context] = await opened(status);
  const inherited = Object.entries(present.table?.laboratory ?? {}).filter(([, value]) => !/^\.*[\\/]|^\w:/.test(value));
  const file = fresh || !present.name ? { ...newFile({ name: present.name ? undefined : "Bench 1", laboratory: Object.fromEntries(inherited) }), files: present.files } : present;
  const { name, laboratory: node } = context.schema.properties;
  context.fileInput = (_, slot) => (slot.place().at(-1) === "logo" ? logoInput(slot, file) : null);
  const build = (slot) =>
    h(
      "div.stack",
      tableForm(resolve(node, context.schema), slot.at("laboratory"), context, { lead: ["logo"] }),
      h("div.grid", labelled("Name of this bench", name.description, textInput(name, slot.at("name")), slot.at("name"), { required: true })),
    );
  const first = async (saved) => {
    await post("setup/use", { name: saved.name });
    status.file = saved.name; // the stream may be a moment behind
    go("start", "instrument");
  };
  const settle = ({ name: called, ...rest }) => ({ name: called, ...rest, instruments: rest.instruments ?? {} });
  const way = file.name ? leaving(guided, null, "instrument") : { actions: [["Continue", first]], back: present.name && ["Cancel", "#setup"] };
  const title = file.name ? "Your laboratory" : present.name ? "Another bench" : "Welcome. Let us set your laboratory up";
  return sheet(title, "This goes at the head of your certificates. You can change all of it later.", editor({ kind: "benches", file, build, settle, ...way }));
}

async function instrument(status, guided, name) {
  const [[file, context], { ports }] = await Promise.all([opened(status), get("setup/ports")]);
  const others = Object.entries(file.table?.instruments ?? {});
  const at = name ? others.findIndex(([key]) => key === name) : others.length;
  if (at < 0) throw new Error(`this bench has no instrument ${name}`);
  const own = { name: name ?? (others.length ? undefined : "balance"), table: others[at]?.[1] };
  const settle = (table) => ({ ...table, instruments: Object.fromEntries(others.toSpliced(at, 1, [own.name ?? "?", own.table ?? {}])) });
  let fields;
  const build = (slot) => {
    const set = (key) => (value) => {
      own[key] = value;
      slot.set(slot.get());
    };
    const nameSlot = new Slot(() => own.name, set("name"));
    nameSlot.complaint = () => (!own.name ? "give it a name" : others.some(([key], index) => index !== at && key === own.name) && "another instrument has this name");
    fields = instrumentForm(nameSlot, new Slot(() => own.table, set("table"), () => ["instruments", own.name ?? "?"]), context, ports);
    return fields.element;
  };
  const remove = () =>
    form({
      title: `Remove ${name}?`,
      text: "Jobs that use it will need another. Past sessions keep it.",
      verb: "Remove",
      danger: true,
      async send() {
        const table = { ...file.table, instruments: Object.fromEntries(others.toSpliced(at, 1)) };
        await post("setup/benches/save", { name: file.name, version: file.version, table });
        toOverview();
      },
    });
  const next = () => go(guided ? "start" : "setup", "certificate", own.name);
  const way = guided || !name ? { actions: [["Continue", next]], back: guided ? ["Back", "#start/laboratory"] : ["Cancel", "#setup"] } : leaving(false);
  const extra = name && !guided && button("Remove…", remove, "danger apart");
  const text = others.length ? "" : "Begin with the one that you read most, such as the balance.";
  return sheet(name ?? "Add an instrument", text, editor({ kind: "benches", file, build, settle, extra, prepare: () => fields.halt(), ...way }));
}

/** The form of an instrument's certificate, with only the quantities that it measures. */
function certificateForm(slot, measured, context, needed) {
  const kinds = variants(resolve(context.schema.properties.instruments.additionalProperties, context.schema));
  const { driver, calibration } = slot.get();
  const node = resolve((kinds.get(driver) ?? kinds.get("manual")).properties.calibration, context.schema);
  const channels = Object.keys(node.properties).filter((key) => resolve(node.properties[key], context.schema).properties?.resolution);
  const omit = channels.filter((key) => measured && !measured.includes(key) && !calibration?.[key]);
  return insist(tableForm(node, slot.at("calibration"), context, { omit, lead: measured }), slot, ...needed);
}

/** Asks here for what any job would otherwise be refused for. Each of the `keys` ends a place below `slot`. */
function insist(element, slot, ...keys) {
  for (const field of element.querySelectorAll(".field")) {
    const path = field.place().slice(slot.place().length);
    if (keys.some((key) => path.join(".") === `calibration.${key}`)) field.complaint = () => path.reduce((at, key) => at.at(key), slot).get() === undefined && "fill this in";
  }
  return element;
}

/** Of a bench that weighs: the air's quantities that none of its instruments gives. */
export function lacksAir({ quantities = {} }) {
  const measured = Object.values(quantities).flat();
  const lacking = Object.keys(AIR).filter((quantity) => !measured.includes(quantity));
  return measured.includes("mass") && lacking.length > 0 && lacking;
}

async function certificate(status, guided, name) {
  const [file, context] = await opened(status);
  if (file.table && !file.table.instruments?.[name]) throw new Error(`this bench has no instrument ${name}`);
  const measured = file.quantities[name]?.map((quantity) => (quantity === "resistance" ? "temperature" : quantity));
  const build = (slot) => certificateForm(slot.at("instruments").at(name), measured, context, guided ? ["mass.resolution", "mass.sensitivity"] : []);
  const way = leaving(guided, link("start", "instrument", name), lacksAir(file) ? "air" : "standards");
  if (guided) way.actions.unshift(["Add another instrument", () => go("start", "instrument")]);
  return sheet(`The certificate of “${name}”`, "Copy these from its calibration certificate, with their units.", editor({ kind: "benches", file, build, ...way }));
}

/** All the typed instruments for the air at once, which one by one would take six pages. */
async function air(status, guided) {
  const [file, context] = await opened(status);
  const [present, root] = [file.table?.instruments ?? {}, guided ? "start" : "setup"];
  const added = (lacksAir(file) || []).map((quantity) => {
    const [usual, units] = AIR[quantity];
    return { name: usual in present ? `room ${usual}` : usual, quantity, units };
  });
  if (!added.length) return guided ? standards(status, guided) : instrument(status, guided);
  const tables = added.map(({ name, quantity, units }) => [name, { driver: "manual", quantity, unit: units[0] }]);
  file.table = { ...file.table, instruments: { ...present, ...Object.fromEntries(tables) } };
  const one = (slot, { name, quantity, units }) => {
    const unit = labelled("Unit on the display", "", textInput({ type: "string" }, slot.at("unit"), units), slot.at("unit"));
    return placed(h("fieldset.part", h("legend", sentence(name)), h("div.stack", h("div.grid", unit), certificateForm(slot, [quantity], context, [`${quantity}.uncertainty`]))), slot);
  };
  const others = h("div.buttons", h("a.button", { href: link(root, "instrument") }, "Add a connected instrument instead"), guided && h("a.button", { href: "#start/standards" }, "Skip this"));
  const build = (slot) => h("div.stack", added.map((found) => one(slot.at("instruments").at(found.name), found)));
  const way = leaving(guided, link("start", "certificate", Object.keys(present).at(-1)), "standards");
  const text = "Buoyancy is corrected from the air's pressure, temperature and humidity. To type them, give each instrument's uncertainty.";
  return sheet("The room's air", text, others, editor({ kind: "benches", file, build, ...way }));
}

async function standards(status, guided, unfolded) {
  const [file, context] = await opened(status);
  const node = { ...context.schema.properties.weights, title: "Standards", begun: true, unfolded };
  const build = (slot) => placed(h("div", control(node, slot.at("weights"), context)), slot.at("weights"));
  const last = Object.keys(file.table?.instruments ?? {}).at(-1);
  const way = leaving(guided, last ? link("start", "certificate", last) : "#start/instrument", "job");
  return sheet("Your reference weights", "Copy each from its certificate, or paste them all from a spreadsheet.", editor({ kind: "benches", file, build, ...way }));
}

async function more(status) {
  const [file, context] = await opened(status);
  const node = { ...context.schema, required: [] };
  const build = (slot) => tableForm(node, slot, context, { omit: ["name", "laboratory", "instruments", "weights"] });
  return sheet("More about this bench", "", editor({ kind: "benches", file, build, ...leaving(false) }));
}

const PAGES = { laboratory, instrument, certificate, air, standards, more, bench: (status) => laboratory(status, true, true) };

export async function benchPage(status, guided, step, name) {
  if (!Object.hasOwn(PAGES, step)) throw new Error("there is no such page");
  const wanted = status.file ? step : "laboratory";
  const page = await PAGES[wanted](status, guided, name);
  return [guided && steps({ bench: "laboratory", air: "certificate" }[wanted] ?? wanted), page];
}
