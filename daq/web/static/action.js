// The next action in large type, the progress, and the controls.
import { post } from "./api.js";
import * as commands from "./commands.js";
import { daemonTime } from "./connection.js";
import { $, attempt, button, draw, h, localTime, sentence } from "./dom.js";
import { certificateLink } from "./figures.js";

const ARMING = 400; // ms before a new prompt takes an answer, so that a double press cannot confirm two
const ENDINGS = { suspended: "Closed for later", incomplete: "Unfinished" };

const order = (text, classes = "") => h(`p.order.${text.length > 48 ? "long" : ""}.${classes}`, text);
const withKey = (label) => [label, h("kbd", "Enter")];

function armLater(node) {
  const buttons = [...node.querySelectorAll("button")];
  for (const found of buttons) found.disabled = true;
  setTimeout(() => buttons.forEach((found) => (found.disabled = false)), ARMING);
  return node;
}

function answers(view) {
  const { seq, choices, offers = [] } = view.prompt;
  const send = (text) => post("answer", { session: view.name, prompt: seq, text });
  if (choices.length) {
    const [first, ...others] = choices;
    const confirm = button(withKey(sentence(first)), () => send(first), "primary.confirm");
    return h(`div.buttons.answers.${others.length > 3 ? "many" : ""}`, confirm, others.map((choice) => button(sentence(choice), () => send(choice))));
  }
  const typed = h("input", { required: true, autocomplete: "off", spellcheck: false, ariaLabel: "The reading" });
  const onsubmit = (event) => {
    event.preventDefault();
    attempt(() => send(typed.value));
  };
  return h("form.buttons.answers", { onsubmit }, typed, h("button.primary", withKey("Record")), offers.map((word) => button(sentence(word), () => send(word))));
}

let waitEnds = null;

function showCountdown() {
  const node = document.querySelector(".countdown");
  if (!node || document.body.classList.contains("stale")) return;
  const seconds = Math.ceil(Math.max(waitEnds.seconds - Math.max(daemonTime() - waitEnds.began, 0) * waitEnds.speed, 0));
  node.textContent = seconds ? `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}` : "";
}

/** What the balance shows while the prompt waits. The aim's mark stands short of the end, so that too much shows too. */
function watched({ text, fraction }) {
  if (fraction === null) return h("p", text);
  const bar = h(fraction > 1.001 ? "div.over" : "div");
  bar.style.width = `${90 * Math.min(Math.max(fraction, 0), 1.11)}%`;
  return [h("p.amount", text), h("div.track.aim", bar)];
}

function underWay(view, live) {
  const before = view.steps.at(-2);
  const repeated = before?.state === "void" && before.title === view.step;
  const onlyAskedAgain = repeated && (view.reviewing || /^reading #\d+ was corrected$/.test(before.reason));
  const step = [h("p.step", view.step || "\u00a0"), repeated && h("p.soft", `${onlyAskedAgain ? "" : "Begun again. "}${sentence(before.reason)}`)];
  if (view.status === "paused") {
    const resume = button(withKey("Resume"), () => post("resume", { session: view.name }), "primary.confirm");
    return [h("p.step", "The step that was under way will be repeated"), order("Paused"), live && armLater(h("div.buttons.answers", resume))];
  }
  if (!view.prompt) return [step, order(view.wait?.text ?? view.activity, "calm"), view.wait && view.speed && h("p.buttons.answers.countdown", { ariaHidden: "true" })];
  const played = h("p.buttons.answers.soft", "The simulator plays the operator.");
  return [step, order(view.prompt.text), h("div.watching", { ariaLive: "off" }), live && (view.played ? played : armLater(answers(view)))];
}

function atRest(view, status, bench) {
  const starting = bench && status.state === "starting";
  const word = view ? ENDINGS[view.status] ?? sentence(view.status) : "Ready";
  const complete = view?.status === "complete" && !starting;
  const verdict = complete && view.headline;
  const start = bench && button("Start a session…", () => commands.start(status), complete ? "" : "primary");
  const more = bench && !complete && h("a.button", { href: "#job" }, "New job…");
  return [
    h("p.step", bench && view ? "The last session" : " "),
    verdict ? order(verdict.text, `verdict.${verdict.verdict}`) : order(starting ? "Identifying the instruments…" : word, starting ? "calm" : ""),
    verdict && h("p.soft", verdict.detail),
    view?.reason && !view.failure && h("p.soft", sentence(view.reason)),
    !starting && h("div.buttons.answers", complete && view.results.length > 0 && certificateLink(view.name), start, more),
  ];
}

let latest;

function controls(view, mode, live) {
  const { name } = view;
  if (mode === "replay") return [button("Replay again…", () => commands.replay(name)), button("Stop the replay", stopReplay)];
  if (!live) return [button("Replay…", () => commands.replay(name))];
  const running = view.status === "running";
  return [
    running && button("Pause", () => post("pause", { session: name })),
    running && button("Repeat…", () => commands.repeat(name)),
    view.typed.length > 0 && button("Correct…", () => commands.correct(latest)),
    button("Note…", () => commands.note(name)),
    button("Close for later…", () => commands.close(name)),
    button("Abort…", () => commands.abort(name), "danger"),
  ];
}

async function stopReplay() {
  await post("replay/stop");
  location.hash = "sessions";
}

function progress({ done, total, left, elapsed, seconds_left }, moving) {
  const bar = h("div");
  bar.style.width = `${(100 * done) / Math.max(total, 1)}%`;
  const time = `${elapsed} elapsed${moving && seconds_left ? `, about ${left} left` : ""}`;
  return [h("div.track", bar), h("div.heading.soft", h("span", `${done} of ${total} steps`), h("span", time))];
}

export function showAction(view, mode, status) {
  const live = mode === "bench" && ["running", "paused"].includes(status.state);
  latest = view;
  const moving = live || Boolean(view?.playing);
  const { name, step, activity, prompt, wait, reason, title, item, operator, started } = view ?? {};
  $("action").classList.toggle("calling", live && Boolean((prompt && !view.played) || view.status === "paused"));
  $("action").dataset.verdict = (view?.status === "complete" && status.state !== "starting" && view.headline?.verdict) || "";
  draw($("about"), [title, item, operator, started], () =>
    view && [h("b", item || title), [item && title, operator, localTime(started)].filter(Boolean).map((part) => ` · ${part}`)],
  );
  waitEnds = wait && { ...wait, speed: view.speed };
  const shown = [mode, moving, name, view?.status, prompt ?? [step, activity, wait, reason, !moving && view?.headline], mode === "bench" && status.state];
  if (draw($("next"), shown, () => (moving ? underWay(view, live) : atRest(view, status, mode === "bench")))) {
    if (!document.querySelector("dialog")) $("next").querySelector("input")?.focus({ preventScroll: true });
    $("next").dataset.prompt = prompt?.seq ?? "";
    showCountdown();
  }
  const watching = $("next").querySelector(".watching");
  if (watching) draw(watching, view.watching, () => view.watching && watched(view.watching));
  draw($("progress"), [view?.progress, moving], () => view?.progress && progress(view.progress, moving));
  draw($("controls"), [mode, live, name, view?.status, view?.typed.length > 0], () => view && controls(view, mode, live));
}

setInterval(showCountdown, 200);

document.addEventListener("keydown", (event) => {
  if (event.key !== "Enter") return;
  if (event.repeat) return event.preventDefault();
  if (event.ctrlKey || event.altKey || event.metaKey || event.shiftKey || event.isComposing) return;
  if (document.querySelector("dialog") || event.target.closest("input, textarea, select, button, a, summary")) return;
  if (!$("panel").hidden && !$("panel").closest("[inert]")) $("next").querySelector(".confirm")?.click();
});
