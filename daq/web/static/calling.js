// Calls the operator, by a sound and a notification, when the bench has worked alone for a while and now needs them.
import { $ } from "./dom.js";

const MUTED = "calbench.muted";
const AT_HAND = 4000; // ms after a key or a touch, for which the operator needs no calling

let audio = null;
let touched = 0;
let last;
let notification = null;

const muted = () => Boolean(localStorage.getItem(MUTED));

function chime() {
  if (audio?.state !== "running") return;
  [660, 880].forEach((frequency, index) => {
    const start = audio.currentTime + 0.18 * index;
    const [tone, level] = [new OscillatorNode(audio, { frequency }), new GainNode(audio, { gain: 0 })];
    level.gain.setValueAtTime(0.25, start).exponentialRampToValueAtTime(0.001, start + 0.6);
    tone.connect(level).connect(audio.destination);
    tone.start(start);
    tone.stop(start + 0.6);
  });
}

/** A browser asks only in answer to a click or a key. */
export function askToNotify() {
  if (!muted() && window.Notification?.permission === "default") Notification.requestPermission();
}

function notify(title, body) {
  if (window.Notification?.permission !== "granted") return;
  try {
    notification = Object.assign(new Notification(title, { body, tag: "calbench" }), { onclick: () => focus() });
  } catch {
    // Android allows these only from a service worker. The sound remains.
  }
}

/** What the operator is wanted for, if anything. */
export function wanted({ state, prompt, view }) {
  if (prompt) return view.played ? "" : prompt.text;
  if (state !== "idle" || !view) return "";
  return view.failure || view.headline?.text || `The session is ${view.status}`;
}

export function call(status) {
  const text = wanted(status);
  const now = text && JSON.stringify([status.session, status.prompt?.seq ?? "over"]);
  const [before, first] = [last, last === undefined];
  last = now;
  if (now === before) return;
  notification?.close();
  if (!now || first || muted() || (!document.hidden && Date.now() - touched < AT_HAND)) return;
  chime();
  if (!document.hasFocus()) notify(status.bench, text);
}

export function followSound() {
  const show = () => Object.assign($("sound"), { ariaPressed: !muted(), title: muted() ? "Calling is off" : "A sound calls you to the bench" });
  for (const kind of ["pointerdown", "keydown"]) {
    addEventListener(kind, () => {
      touched = Date.now();
      (audio ??= new AudioContext()).resume();
    });
  }
  $("sound").onclick = ({ detail }) => {
    if (muted()) localStorage.removeItem(MUTED);
    else localStorage.setItem(MUTED, "yes");
    if (!muted()) chime();
    if (detail) $("sound").blur();
    askToNotify();
    show();
  };
  show();
}
