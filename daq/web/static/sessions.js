// The list of past sessions, and what can be done with each.
import { download, get, sessionPath } from "./api.js";
import * as commands from "./commands.js";
import { attempt, button, go, h, localTime, table, tag } from "./dom.js";

const SHOWN = 100;

export function downloads(name, formats) {
  const one = ([format, suffix]) =>
    button(format.length > 4 ? format : format.toUpperCase(), () => download(sessionPath(name, `report/${format}?draft=true`), name + suffix), "chip");
  return h("div.buttons", h("span.soft.small", "Download"), Object.entries(formats).map(one));
}

function row(found, status) {
  const { name, item, error } = found;
  if (error) return [[name, h("div.bad.small", error)], tag("damaged"), ""];
  const running = found.status === "running";
  const actions = [
    found.resumable && status.state === "idle" && button("Resume…", () => commands.resume(status, found), "primary"),
    button("Open", () => (running ? go("bench") : go("session", name))),
    item && button("History", () => go("history", item, found.simulated ? "simulated" : "measured")),
  ];
  return [
    [h("b", item || name), h("div.soft.small", [localTime(found.date), found.operator, found.procedure, found.bench].filter(Boolean).join(" · "))],
    h("td.whole", tag(found.status), " ", found.simulated && tag("simulated"), h("div", found.result)),
    h("div.buttons", actions),
  ];
}

const searches = {};

/** A list that the daemon searches, and of which it sends only the first part. */
export async function searchable({ title, path, hint, columns, row: line, none }) {
  const list = h("div.found");
  const search = h("input.search", { type: "search", value: searches[path] ?? "", placeholder: hint, ariaLabel: `Find among the ${path}` });
  const load = async () => {
    const find = (searches[path] = search.value);
    const { [path]: rows, count } = await get(`${path}?${new URLSearchParams({ find, limit: SHOWN })}`);
    if (find !== search.value) return;
    list.replaceChildren(
      rows.length ? table(columns, rows.map(line)) : h("p.soft", find ? "Nothing matches." : none),
      h("p.soft", count > SHOWN && `The latest ${SHOWN} of ${count}. Narrow the search to find an earlier one.`),
    );
  };
  let timer;
  search.oninput = () => {
    clearTimeout(timer);
    timer = setTimeout(() => attempt(load), 200);
  };
  await load();
  return h("section.card", { id: path }, h("div.heading", h("h2", title), search), list);
}

export const sessionsPage = (status) =>
  searchable({
    title: "Sessions",
    path: "sessions",
    hint: "Item, operator or date",
    columns: ["session", "status and main result", ""],
    row: (found) => row(found, status),
    none: "There are no sessions yet.",
  });
