// What the operator judges a series by: each cycle's value, what was typed, the checks of what U assumes, and what is done.
import * as commands from "./commands.js";
import { $, button, draw, h, table, tag } from "./dom.js";

const SIGNS = { done: "✓", current: "▶", waiting: "", "left out": "✕" };

function cycleRows({ name, cycles, cycles_note: note, steps, reviewing }, live) {
  const row = ([number, value]) => {
    const step = steps.find((found) => found.number === number);
    const reject = live && step?.rejectable && button("Reject…", () => commands.reject(name, step));
    return [step?.title ?? `Step ${number}`, h("td.number", value), h("td.number", reject)];
  };
  return [h("h2", "Cycles"), note && h("p.soft.small", note), table(["", h("div.number", "value"), ""], (reviewing ? cycles : cycles.toReversed()).map(row))];
}

function typedRows(view, live) {
  const row = ({ seq, step, name, text, corrected }) => [
    [name, h("div.soft.small", step)],
    h("td.number", text, corrected && h("div.soft.small.wraps", corrected)),
    h("td.number", live && button("Correct…", () => commands.correct(view, seq))),
  ];
  return [h("h2", "Typed readings"), table(["", h("div.number", "typed"), ""], view.typed.toReversed().map(row))];
}

function checks(diagnostics) {
  const those = (outcome, matters = false) => diagnostics.filter((found) => found.passed === outcome && found.matters === matters);
  const [failed, slight, passed, untested] = [those(false, true), those(false), those(true), those(null)];
  const line = (word) => ({ name, subject, text }) => h("li", tag(word), h("div", h("b", `${name}, ${subject}`), h("div.soft.small", text)));
  const counts = [passed.length && `${passed.length} passed`, untested.length && `${untested.length} need more data`].filter(Boolean);
  const rest = h("details.more", { open: $("diagnostics").querySelector("details")?.open ?? false }, h("summary", counts.join(", ")));
  const fill = () => rest.open && rest.children.length === 1 && rest.append(h("ul.checks", passed.map(line("passed")), untested.map(line("not yet"))));
  rest.ontoggle = fill;
  fill();
  return [
    h("div.heading", h("h2", "Checks of the data"), failed.length ? h("span.tag.failed", `${failed.length} failed`) : passed.length > 0 && h("span.tag.passed", "none failed that matters")),
    h("div.scroll", h("ul.checks", failed.map(line("failed")), slight.map(line("negligible"))), counts.length > 0 && rest),
  ];
}

function checklist(entries) {
  const done = entries.filter(({ state }) => state === "done").length;
  const one = ({ name, state, text }) => h(`li.${state.replace(" ", "")}`, { title: state }, h("i", { ariaLabel: state, role: "img" }, SIGNS[state]), h("div", h("b", name), h("div.small", text || state)));
  return [h("h2", `${done} of ${entries.length} done`), h("ul.parts", entries.map(one))];
}

export function showReview(view, live) {
  const { cycles = [], diagnostics = [], checklist: entries = [] } = view ?? {};
  $("panel").classList.toggle("reviewing", Boolean(live && view.reviewing));
  const rejectable = view?.steps.filter((step) => step.rejectable).map(({ number }) => number);
  draw($("cycles"), [view?.name, view?.reviewing, cycles, rejectable, live], () => cycles.length > 0 && cycleRows(view, live));
  draw($("typed"), [view?.name, view?.typed, live], () => view?.typed.length > 0 && typedRows(view, live));
  draw($("diagnostics"), diagnostics, () => diagnostics.length > 0 && checks(diagnostics));
  draw($("checklist"), entries, () => entries.length > 1 && checklist(entries));
}
