// The list of past sessions, and what can be done with each.
import { download, get, sessionPath } from "./api.js";
import * as commands from "./commands.js";
import { $, button, draw, h, localTime, table, tag } from "./dom.js";

const SHOWN = 100;

export function downloads(name, formats) {
  const one = ([format, suffix]) =>
    button(format.toUpperCase(), () => download(sessionPath(name, `report/${format}`), name + suffix));
  return h("div.buttons", h("span.soft", "Download"), Object.entries(formats).map(one));
}

const go = (...parts) => () => (location.hash = parts.map(encodeURIComponent).join("/"));

function row(found, status) {
  const { name, item, error } = found;
  if (error) return ["", [name, h("div.bad.small", error)], "", tag("damaged"), "", ""];
  const running = found.status === "running";
  const actions = [
    found.resumable && status.state === "idle" && button("Resume…", () => commands.resume(status, found), "primary"),
    button("Open", running ? go("bench") : go("session", name)),
    button("Replay…", () => commands.replay(name)),
    item && button("History", go("history", item, found.simulated ? "simulated" : "measured")),
  ];
  return [
    h("td", localTime(found.date)),
    [item || name, h("div.soft.small", [found.procedure, found.bench].filter(Boolean).join(" · "))],
    h("td", found.operator),
    [tag(found.status), " ", found.simulated && tag("simulated")],
    h("td.whole", found.result),
    h("div.buttons", actions),
  ];
}

let sessions = null;

export async function loadSessions() {
  sessions = (await get("sessions")).sessions;
}

export function showSessions(status) {
  if (!sessions) return;
  const words = $("filter").value.toLowerCase().split(/\s+/);
  const matches = sessions.filter((found) => {
    const text = [found.name, found.item, found.operator, found.procedure, found.status, localTime(found.date)].join(" ");
    return words.every((word) => text.toLowerCase().includes(word));
  });
  const shown = matches.slice(0, SHOWN);
  draw($("session-list"), [shown, matches.length, status.state], () => [
    shown.length
      ? table(["date", "item", "operator", "status", "result", ""], shown.map((found) => row(found, status)))
      : h("p.soft", sessions.length ? "No session matches." : "There are no sessions yet."),
    matches.length > SHOWN && h("p.soft", `The latest ${SHOWN} of ${matches.length}. Narrow the search to find an earlier one.`),
  ]);
}
