// Chooses the page from the address, and draws it whenever the daemon's status changes.
import { get, sessionPath } from "./api.js";
import { call, followSound, wanted } from "./calling.js";
import { certificatesPage, issuePage } from "./certificates.js";
import { unlock } from "./commands.js";
import { follow } from "./connection.js";
import { $, draw, h, toast } from "./dom.js";
import { hasUnsaved } from "./editor.js";
import { loadHistory, showHistory } from "./history.js";
import { jobPage } from "./job.js";
import { duePage, overviewPage } from "./overview.js";
import { showPanel } from "./panel.js";
import { sessionsPage } from "./sessions.js";
import { benchPage } from "./setup.js";
import { followTheme } from "./theme.js";

// Each page has its tab. One with `build` is made once; one with `load` is drawn at every change.
const PAGES = {
  bench: { tab: "bench" },
  replay: { tab: "replay" },
  session: { tab: "sessions", load: (name) => get(sessionPath(name, "view")) },
  history: { tab: "sessions", load: loadHistory },
  sessions: { tab: "sessions", build: sessionsPage },
  certificates: { tab: "certificates", build: certificatesPage },
  issue: { tab: "certificates", build: issuePage },
  due: { tab: "due", build: duePage },
  setup: { tab: "setup", build: (now, ...parts) => (parts.length ? benchPage(now, false, ...parts) : overviewPage(now)) },
  job: { tab: "setup", build: (now, ...parts) => jobPage(now, false, ...parts) },
  start: { tab: "setup", build: (now, step, name) => (step === "job" ? jobPage(now, true) : benchPage(now, true, step, name)) },
};
const LISTS = ["#sessions", "#setup", "#due"];

/** Always this one object, so that a page that was built earlier sees the latest. */
const status = {};
let lostAt = null;
let page = null;
let loaded = null;
let shownHash = null;

async function navigate() {
  const { hash } = location;
  const [asked, ...parts] = hash.slice(1).split("/");
  const next = Object.hasOwn(PAGES, asked) ? asked : "bench";
  if (!status.file && hash !== "#start/laboratory" && PAGES[next].tab !== "sessions") return location.replace("#start/laboratory");
  const { load, build } = PAGES[next];
  let found;
  document.body.classList.toggle("loading", hash !== shownHash);
  try {
    const names = parts.map(decodeURIComponent);
    found = await (build ? build(status, ...names) : load?.(...names));
  } catch (error) {
    toast(error.message);
    const tab = `#${PAGES[next].tab}`;
    if (status.file) location.replace(hash === tab ? "#bench" : tab);
    return;
  } finally {
    document.body.classList.remove("loading");
  }
  if (hash !== location.hash) return;
  const arrived = hash !== shownHash;
  [page, loaded, shownHash] = [next, found, hash];
  $("page").replaceChildren(...(build ? [found].flat().filter(Boolean) : []));
  show();
  if (!arrived || !build || document.querySelector("dialog")) return;
  const sought = $("page").querySelector(".sought");
  (sought?.querySelector("summary") ?? $("page").querySelector(".editor :is(input, select, summary)") ?? $("page")).focus({ preventScroll: true });
  sought?.scrollIntoView({ block: "nearest" });
}

function showBanners(view) {
  $("simulated").hidden = !(page === "history" ? loaded.simulated : view?.simulated ?? (page === "bench" && status.simulated));
  const pace = !view?.playing ? "It has ended." : view.speed ? `Playing at ${view.speed} × real time.` : "";
  const words = { replay: ["Replay", `A recording, not the bench. ${pace}`], session: ["Stored session", "A record, not the bench."] }[page];
  $("not-live").hidden = !(words && view);
  draw($("not-live"), words, () => words && [h("b", words[0]), ` ${words[1]}`]);
  const waiting = status.prompt ? wanted(status) : "";
  $("called").hidden = !waiting || page === "bench";
  draw($("called"), waiting, () => [h("b", "The bench is waiting"), ` ${waiting}`]);
}

function showLamps() {
  const { mqtt, state, file } = status;
  draw($("lamps"), [lostAt, state, mqtt, file], () => [
    mqtt && !lostAt && h(`span.lamp.${mqtt.connected ? "good" : "fault"}`, mqtt.connected ? "Broker" : "No broker"),
    lostAt ? h("span.lamp.fault", "No daemon") : file && h("span.lamp.good", h("span.ample", "Bench "), state),
  ]);
}

function show() {
  showLamps();
  if (!page) return;
  const view = { bench: status.view, replay: status.replay, session: loaded }[page];
  showTabs();
  showBanners(view);
  $("panel").hidden = !view && page !== "bench";
  if (page === "history") showHistory(loaded);
  else if (!$("panel").hidden) showPanel(view, page, status);
}

function showTabs() {
  $("bench-name").textContent = status.bench ?? status.file ?? "";
  document.querySelector("nav").hidden = !status.file;
  $("replay-tab").hidden = !status.replay;
  $("history").hidden = page !== "history";
  $("no-replay").hidden = page !== "replay" || Boolean(status.replay);
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === `#${PAGES[page].tab}` ? "page" : null;
}

function setStale(stale) {
  document.body.classList.toggle("stale", stale);
  document.querySelector("main").inert = stale;
}

function onCall(latest) {
  document.title = [(latest.prompt && wanted(latest)) || latest.bench, "calbench"].filter(Boolean).join(" · ");
  call(latest);
}

function onStatus(latest) {
  const moved = ["state", "session", "revision"].some((key) => status[key] !== latest[key]);
  const first = !status.state;
  Object.assign(status, latest);
  lostAt = null;
  $("lost").hidden = true;
  setStale(false);
  onCall(status);
  if (first || (moved && LISTS.includes(location.hash))) navigate();
  show();
}

function onLost() {
  if (lostAt) return;
  lostAt = new Date().toLocaleTimeString("sv-SE");
  const words = ` Contact was lost at ${lostAt}. The figures below are old; the page keeps trying.`;
  $("lost").replaceChildren(h("b", "No daemon"), status.state ? words : " The page keeps trying.");
  $("lost").hidden = false;
  document.title = "No daemon · calbench";
  setStale(true);
  showLamps();
}

function onLocked() {
  setStale(true);
  return unlock();
}

addEventListener("hashchange", () => {
  if (location.hash === shownHash) return;
  if (hasUnsaved() && !confirm("Leave without saving?")) return location.replace(shownHash);
  document.activeElement?.blur(); // Enter is for the prompt, and not for the link that led to it
  scrollTo(0, 0);
  navigate();
});
followTheme(show);
followSound();
follow({ onStatus, onCall, onLost, onHidden: () => setStale(true), onLocked });
