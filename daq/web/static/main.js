// Chooses the page from the address, and draws it whenever the daemon's status changes.
import { get, sessionPath } from "./api.js";
import { unlock } from "./commands.js";
import { follow } from "./connection.js";
import { $, draw, h, toast } from "./dom.js";
import { loadHistory, showHistory } from "./history.js";
import { showPanel } from "./panel.js";
import { loadSessions, showSessions } from "./sessions.js";
import { followTheme } from "./theme.js";

const LOADERS = {
  sessions: loadSessions,
  session: (name) => get(sessionPath(name, "view")),
  history: loadHistory,
};

let status = null;
let lostAt = null;
let page = null;
let loaded = null;

async function navigate() {
  const { hash } = location;
  const [wanted, ...parts] = hash.slice(1).split("/");
  const next = wanted === "replay" || Object.hasOwn(LOADERS, wanted) ? wanted : "bench";
  let found = null;
  try {
    found = await LOADERS[next]?.(...parts.map(decodeURIComponent));
  } catch (error) {
    toast(error.message);
    location.replace(next === "sessions" ? "#bench" : "#sessions");
    return;
  }
  if (hash !== location.hash) return;
  [page, loaded] = [next, found];
  show();
}

function showBanners(view) {
  $("simulated").hidden = !(page === "history" ? loaded.simulated : view?.simulated ?? (page === "bench" && status.simulated));
  const pace = !view?.playing ? "It has ended." : view.speed ? `Playing at ${view.speed} × real time.` : "";
  const words = { replay: ["Replay", `A recording, not the bench. ${pace}`], session: ["Stored session", "A record, not the bench."] }[page];
  $("not-live").hidden = !(words && view);
  draw($("not-live"), words, () => words && [h("b", words[0]), ` ${words[1]}`]);
  const waiting = status.prompt && !status.view.played ? status.prompt.text : "";
  $("called").hidden = !waiting || page === "bench";
  draw($("called"), waiting, () => [h("b", "The bench is waiting"), ` ${waiting}`]);
  document.title = `${waiting || status.bench} · calbench`;
}

function showLamps() {
  const mqtt = status?.mqtt;
  draw($("lamps"), [lostAt, status?.state, mqtt], () => [
    mqtt && !lostAt && h(`span.lamp.${mqtt.connected ? "good" : "fault"}`, mqtt.connected ? "Broker" : "No broker"),
    lostAt ? h("span.lamp.fault", "No daemon") : status && h("span.lamp.good", `Bench ${status.state}`),
  ]);
}

function show() {
  showLamps();
  if (!status || !page) return;
  const view = { bench: status.view, replay: status.replay, session: loaded }[page];
  showTabs();
  showBanners(view);
  $("panel").hidden = !view && page !== "bench";
  if (page === "sessions") showSessions(status);
  else if (page === "history") showHistory(loaded);
  else if (!$("panel").hidden) showPanel(view, page, status);
}

function showTabs() {
  $("bench-name").textContent = status.bench;
  $("replay-tab").hidden = !status.replay;
  $("sessions").hidden = page !== "sessions";
  $("history").hidden = page !== "history";
  $("no-replay").hidden = page !== "replay" || Boolean(status.replay);
  const tab = ["session", "history"].includes(page) ? "#sessions" : `#${page}`;
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === tab ? "page" : null;
}

function setStale(stale) {
  document.body.classList.toggle("stale", stale);
  document.querySelector("main").inert = stale;
}

function onStatus(latest) {
  const before = status;
  [status, lostAt] = [latest, null];
  $("lost").hidden = true;
  setStale(false);
  const moved = before?.state !== status.state || before.session !== status.session;
  if (!before || (page === "sessions" && moved)) navigate();
  show();
}

function onLost() {
  if (lostAt) return;
  lostAt = new Date().toLocaleTimeString("sv-SE");
  const words = ` Contact was lost at ${lostAt}. The figures below are old; the page keeps trying.`;
  $("lost").replaceChildren(h("b", "No daemon"), status ? words : " The page keeps trying.");
  $("lost").hidden = false;
  document.title = "No daemon · calbench";
  setStale(true);
  showLamps();
}

function onHidden() {
  document.title = `${status?.bench ?? ""} · calbench`;
  setStale(true);
}

function onLocked() {
  setStale(true);
  return unlock();
}

addEventListener("hashchange", () => {
  document.activeElement?.blur(); // Enter is for the prompt, and not for the link that led to it
  scrollTo(0, 0);
  navigate();
});
$("filter").oninput = show;
followTheme(show);
follow({ onStatus, onLost, onHidden, onLocked });
