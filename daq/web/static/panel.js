// One session on the front panel. Its `mode` is "bench" (live, or the last one), "replay" or "session" (stored).
import { showAction } from "./action.js";
import { showCharts } from "./charts.js";
import * as commands from "./commands.js";
import { $, button, draw, h, localTime, sentence, table, tableCard, tag } from "./dom.js";
import { showBudget, showInstruments, showResult } from "./figures.js";
import { showReview } from "./review.js";

const OFFERED = 3;

const isWide = ({ columns, rows }) => columns.length > 6 || [columns, ...rows].some((row) => row.join("").length > 60);

function offer(status, row) {
  const words = h("span", h("b", "Unfinished: "), `${row.item || row.name}, begun ${localTime(row.started)} `, tag(row.status));
  return h("div.notice.heading", words, button("Resume…", () => commands.resume(status, row), "primary"));
}

/** A set may have one for each weight, which would push all else out of sight. */
function warnings(texts) {
  const one = (text) => h("p.notice", h("b", "Warning: "), text);
  if (texts.length <= OFFERED + 1) return texts.map(one);
  const open = $("warnings").querySelector("details")?.open ?? false;
  const rest = texts.slice(OFFERED);
  return [texts.slice(0, OFFERED).map(one), h("details.notice", { open }, h("summary", h("b", `${rest.length} more warnings`)), rest.map((text) => h("p", text)))];
}

function log({ name, steps, notes }, live) {
  const rows = steps.toReversed().map((step) => [
    String(step.number),
    [step.title, step.reason && h("div.soft.small", sentence(step.reason))],
    tag(step.state === "open" ? (live ? "running" : "open") : step.state),
    h("td.number", live && step.rejectable && button("Reject…", () => commands.reject(name, step))),
  ]);
  const written = notes.map(({ utc, text }) => h("li", h("span.soft", localTime(utc)), text));
  return [
    notes.length > 0 && [h("h2", "Notes"), h("ul", written)],
    rows.length > 0 && [h("h2", "Steps"), table(["step", "", "state", ""], rows)],
  ];
}

export function showPanel(view, mode, status) {
  const bench = mode === "bench";
  const live = bench && ["running", "paused"].includes(status.state);
  const unfinished = bench ? status.unfinished.slice(0, OFFERED) : [];
  const tables = view?.tables ?? [];
  draw($("unfinished"), unfinished, () => unfinished.map((row) => offer(status, row)));
  showAction(view, mode, status);
  showResult(view, status, !live && !view?.playing);
  const problem = bench && status.problem;
  draw($("warnings"), [problem, view?.failure, view?.warnings], () => [
    problem && h("p.notice.grave", "The bench file has mistakes, so no session can start. ", h("a", { href: "#setup" }, "See them under Set-up.")),
    view?.failure && h("p.notice.grave", sentence(view.failure)),
    warnings(view?.warnings ?? []),
  ]);
  showReview(view, live);
  showInstruments(bench ? status.instruments : view.instruments, mode !== "replay");
  showCharts($("charts"), view?.charts ?? []);
  showBudget(view, mode);
  draw($("wide-tables"), tables, () => tables.filter(isWide).map(tableCard));
  draw($("tables"), tables, () => tables.filter((found) => !isWide(found)).map(tableCard));
  draw($("log"), [view?.name, view?.steps, view?.notes, live], () => view && log(view, live));
}
