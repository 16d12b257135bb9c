// Adding or changing an instrument: how it is read, finding it at a port, and a live reading as the proof.
import { get, post } from "./api.js";
import { button, h, sentence } from "./dom.js";
import { showProblems } from "./editor.js";
import { chosenForm, labelled, tableForm } from "./form.js";
import { newId, textInput } from "./inputs.js";
import { resolve, Slot, variants } from "./schema.js";

const SIMULATOR = "simulator://";
const BY_HAND = ["manual", "operator"];
const READINGS = 20;
const READ_EVERY = 1500;
const WAYS = {
  connected: ["Connected", "By cable or network. calbench reads it."],
  typed: ["Typed readings", "You type what its display shows."],
  simulator: ["Simulator", "To try calbench out. Nothing is measured."],
};

const wayOf = ({ driver, address } = {}) => (BY_HAND.includes(driver) ? "typed" : address?.startsWith?.(SIMULATOR) ? "simulator" : "connected");
const pause = (ms) => new Promise((wake) => setTimeout(wake, ms));

export function radios(legend, options, chosen, onchange) {
  const name = newId();
  const one = ([value, [title, text]]) =>
    h("label.option", h("input", { type: "radio", name, checked: value === chosen, onchange: () => onchange(value) }), h("span", h("b", title), text && h("span.soft", text)));
  return h("fieldset.options", h("legend", legend), h("div", options.map(one)));
}

/** One trial at a time has the port. `halt` returns once it is free. */
function trials(slot) {
  const element = h("div.trial", { role: "status" });
  let [turn, running] = [0, Promise.resolve()];
  const halt = async () => {
    turn += 1;
    if (element.dataset.busy) await post("setup/stop");
    await running;
  };
  const begin = async (work) => {
    await halt();
    const mine = turn;
    const wanted = () => mine === turn && element.isConnected;
    element.dataset.busy = "yes";
    running = work(wanted)
      .catch((error) => {
        if (!wanted()) return;
        const placed = error.problems?.map(({ place, text }) => ({ place: [...slot.place(), ...place], text }));
        const unplaced = !placed || showProblems(element.closest("form"), placed).length > 0;
        element.replaceChildren(...(unplaced ? [h("p.bad", sentence(error.message))] : []));
      })
      .finally(() => delete element.dataset.busy);
  };
  const reading = async (wanted) => {
    const [who, values] = [h("p"), h("p.readings", { ariaLive: "off" })];
    for (let count = 0; count < READINGS && wanted(); count += 1) {
      const { model, serial, simulated, readings } = await post("setup/read", { table: slot.get() ?? {} });
      if (!wanted()) break;
      who.replaceChildren(h("span.lamp.good", [model || "It answers", serial && `no. ${serial}`, simulated && "simulated"].filter(Boolean).join(" · ")));
      values.replaceChildren(...readings.map(({ quantity, text }) => h("span", { title: quantity }, text)));
      if (!count) {
        element.replaceChildren(who, values);
        showProblems(element.closest("form"), []);
      }
      for (let waited = 0; waited < READ_EVERY && wanted(); waited += 100) await pause(100);
    }
    values.classList.add("soft");
    who.append(h("span.soft", ` · last read at ${new Date().toLocaleTimeString("sv-SE")}`));
  };
  const read = () =>
    begin((wanted) => {
      element.replaceChildren(h("p.soft", "Reading…"));
      return reading(wanted);
    });
  const probe = (onFound) =>
    begin(async (wanted) => {
      const [bar, words] = [h("progress", { ariaLabel: "Search" }), h("span.soft", { ariaLive: "off" }, "Listening…")];
      const stop = button("Stop", () => halt().then(() => element.replaceChildren()));
      element.replaceChildren(h("div.line", bar, stop), words);
      const timer = setInterval(async () => {
        const { done, total, trying } = await get("setup/probe").catch(() => ({}));
        if (!wanted() && element.dataset.busy) await post("setup/stop");
        if (done) Object.assign(bar, { max: total, value: done });
        if (trying) words.textContent = sentence(trying);
      }, 500);
      const found = await post("setup/probe", { address: slot.at("address").get() ?? "?" }).finally(() => clearInterval(timer));
      if (!wanted()) return;
      onFound(found);
      if (found.missing.length) element.replaceChildren(h("p", `Found. Fill in its ${found.missing.join(" and ")} below, then take a reading.`));
      else await reading(wanted);
    });
  return { element, halt, read, probe };
}

function portField(slot, ports) {
  const input = textInput({ type: "string", examples: [ports[0]?.address ?? "COM3"] }, slot);
  const pick = ({ address, stable_address, description }) =>
    button([address, description && h("span.soft", ` ${description}`)], () => {
      slot.set((input.value = stable_address || address));
      input.focus();
    }, "chip");
  const help = `${ports.length ? "Pick a port, or type" : "This computer shows no serial port. Plug the adapter in, or type"} socket://HOST:PORT or a VISA name.`;
  return [input, help, h("div.buttons", ports.map(pick))];
}

/** Edits `slot`, whose name is in `nameSlot`. `halt` must be awaited before the page is left. */
export function instrumentForm(nameSlot, slot, context, ports) {
  const node = resolve(context.schema.properties.instruments.additionalProperties, context.schema);
  const trial = trials(slot);
  const body = h("div.stack");
  const drivers = (omit) =>
    chosenForm(node, slot, context, {
      omit: ["address", "calibration", ...omit],
      offered: (name) => !BY_HAND.includes(name),
      words: (name, found) => `${name}: ${found.description.split(/[.:;] /)[0].slice(0, 90)}`,
    });
  const connected = () => {
    const [input, help, chips] = portField(slot.at("address"), ports);
    const settings = h("div", drivers([]));
    const find = () =>
      trial.probe(({ driver, address, serial, keys }) => {
        const { calibration, serial_number } = slot.get();
        slot.set({ driver, address, ...keys, ...(Object.keys(serial).length && { serial }), ...(serial_number && { serial_number }), ...(calibration && { calibration }) });
        settings.replaceChildren(drivers([]));
      });
    input.onkeydown = (event) => {
      if (event.key !== "Enter" || slot.at("driver").get()) return;
      event.preventDefault();
      find();
    };
    const line = h("div.stack.tight", h("div.line", input, button("Find the instrument", find), button("Take a reading", trial.read)), chips);
    return [labelled("Port", help, line, slot.at("address"), { wide: true }), trial.element, settings];
  };
  const typed = () => [tableForm(variants(node).get(slot.at("driver").get()), slot, context, { omit: ["driver", "address", "serial", "timeout", "calibration"], fold: true })];
  const simulator = () => [drivers(["serial", "timeout"]), h("div.buttons", button("Take a reading", trial.read)), trial.element];
  const show = (way) => body.replaceChildren(...{ connected, typed, simulator }[way]());
  const change = (way) => {
    trial.halt();
    trial.element.replaceChildren();
    const { calibration } = slot.get() ?? {};
    const start = { connected: {}, typed: { driver: "manual" }, simulator: { driver: "mt-sics", address: SIMULATOR + crypto.getRandomValues(new Uint16Array(1))[0] } };
    slot.set({ ...start[way], ...(calibration && { calibration }) });
    show(way);
  };
  show(wayOf(slot.get()));
  const name = textInput({ type: "string", examples: ["balance"] }, nameSlot);
  name.complaint = nameSlot.complaint;
  const element = h(
    "div.stack",
    h("div.grid", labelled("Name", "What you call it at the bench.", name, new Slot(null, null, () => [...slot.place(), "[name]"]), { required: true })),
    radios("How is it read?", Object.entries(WAYS), wayOf(slot.get()), change),
    body,
  );
  return { element, halt: trial.halt };
}
