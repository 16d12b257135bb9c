// The set-up at a glance, and the list of what falls due.
import { get, post } from "./api.js";
import * as commands from "./commands.js";
import { button, go, h, link, sentence, table, tag } from "./dom.js";
import { readFile } from "./editor.js";
import { plainly } from "./inputs.js";
import { brief, isTable } from "./schema.js";
import { lacksAir } from "./setup.js";

const SOON = 60; // days

const action = (words, label, ...parts) => h("a.button", { href: link(...parts), ariaLabel: label && `${words}: ${label}` }, words);
const card = (title, actions, ...content) => h("section.card", h("div.heading", h("h2", title), h("div.buttons", actions)), content);
const row = (title, facts, ...actions) => h("li", h("div", h("b", title), h("div.soft.small", facts)), h("div.buttons", actions));
const rows = (items, none) => (items.length ? h("ul.list", items) : h("p.soft", none));
const joined = (...parts) => parts.filter(Boolean).join(" · ");
const entries = (found) => Object.entries(isTable(found) ? found : {});

function instrumentRow([name, { driver, address, calibration }], may) {
  const way = driver === "manual" ? "typed readings" : String(address).startsWith("simulator://") ? `${driver}, simulated` : joined(driver, address);
  const facts = joined(way, calibration?.certificate, calibration?.due && `due ${calibration.due}`);
  return row(name, facts, may && [action("Certificate", name, "setup", "certificate", name), action("Edit", name, "setup", "instrument", name)]);
}

function jobRow({ name, item, title, error }, status, may) {
  const start = !error && status.state === "idle" && button("Start…", () => commands.start(status, name));
  const facts = error ? h("span.bad", plainly(error.split("\n")[0].replace(/^.*?\.toml(, line \d+)?(, |: )/, ""))) : joined(title, item && name);
  return row(item || name, facts, start, may && [action("Copy", name, "job", name, "copy"), action("Edit", name, "job", name)]);
}

function benchRow(name, status, may) {
  const use = () => post("setup/use", { name });
  return row(name, "", name === status.file ? tag("in use") : may && button("Use this bench", use));
}

export async function overviewPage(status) {
  const [{ benches, one_bench, plans, locked }, file] = await Promise.all([get("setup"), readFile("benches", status.file).catch((error) => ({ error }))]);
  const may = !locked && !file.error;
  const { laboratory, instruments, weights } = file.table ?? {};
  const mistakes = file.error ? [file.error.message] : file.problems.map(({ place, text }) => `${place.join(" › ")}${place.length ? ": " : ""}${plainly(text)}`);
  const standards = entries(weights).map(([name, weight]) => [name, brief(weight.conventional_mass), brief(weight.certificate), brief(weight.due)]);
  return [
    locked && h("p.notice", `${sentence(locked)}.`),
    mistakes.length > 0 && h("div.notice.grave", h("p", "Nothing can be started until this is mended:"), mistakes.map((text) => h("p.small", text))),
    status.state !== "idle" && may && h("p.notice", "A session is running. It keeps the bench as it was; changes count from the next one."),
    h(
      "div.halves",
      h(
        "div.column",
        card("Jobs", may && action("New job", "", "job"), rows(plans.map((plan) => jobRow(plan, status, may)), "There is no job yet.")),
        card("Reference weights", may && action("Edit", "reference weights", "setup", "standards"), standards.length ? table(["name", "conventional mass", "certificate", "due"], standards) : h("p.soft", "There are none yet.")),
      ),
      h(
        "div.column",
        card("Instruments", may && [lacksAir(file) && action("Add typed air", "", "setup", "air"), action("Add", "an instrument", "setup", "instrument")], rows(entries(instruments).map((found) => instrumentRow(found, may)), "There are none yet.")),
        card("Laboratory", may && [action("More", "this bench", "setup", "more"), action("Edit", "laboratory", "setup", "laboratory")], h("p", brief(laboratory?.name) || "It has no name yet."), h("p.soft.lines", brief(laboratory?.address))),
        !one_bench && card("Benches", !locked && action("Add", "a bench", "start", "bench"), rows(benches.map((name) => benchRow(name, status, !locked)))),
      ),
    ),
  ];
}

function when(days) {
  if (days === null) return h("span.soft", "no date");
  const words = days < 0 ? `overdue by ${-days} d` : days === 0 ? "today" : days < 100 ? `in ${days} d` : days < 730 ? `in ${Math.round(days / 30.44)} months` : `in ${Math.floor(days / 365.25)} years`;
  return days < 0 ? h("span.tag.failed", words) : days <= SOON ? h("span.tag.suspended", words) : h("span.soft", words);
}

export async function duePage(status) {
  const { due } = await get("setup/due");
  const several = new Set(due.map(({ file }) => file)).size > 1;
  const line = ({ bench, file, kind, name, certificate, due: date, days, values, drift }) => {
    if (!name) return [[bench, h("div.bad.small", "This bench's file has mistakes, so its dates are not shown.")], "", "", "", ""];
    const history = values > 0 && button("History", () => go("history", name, status.simulated ? "simulated" : "measured"));
    const renew = file === status.file && action("Renew", name, "setup", kind === "weights" ? "standards" : "certificate", name);
    return [
      [name, h("div.soft.small", joined(kind === "weights" ? "weight" : "instrument", several && bench))],
      h("td", certificate),
      h("td.whole", date, " ", when(days)),
      h("td", drift.length ? drift.map((text) => h("div", text)) : h("span.soft", "–")),
      h("div.buttons", history, renew),
    ];
  };
  const note = "Drift is the change since the certificate that was entered here before, and the trend of this laboratory's own measurements of the standard.";
  return card("What falls due", [], due.length ? [table(["", "certificate", "due", "drift", ""], due.map(line)), h("p.soft.small", note)] : h("p.soft", "No standard has been entered yet."));
}
