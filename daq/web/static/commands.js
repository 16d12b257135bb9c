// The operator's commands that need a word more: each opens a form, and sends it.
import { get, hasToken, keepToken, post, sessionPath } from "./api.js";
import { askToNotify } from "./calling.js";
import { field, form, line, tick } from "./dialog.js";
import { go, h, localTime } from "./dom.js";

const OPERATOR = "calbench.operator";

function speedField(chosen) {
  const speeds = [...new Set([1, 10, 60, 300, 1000, chosen])].sort((a, b) => a - b);
  const options = speeds.map((speed) =>
    h("option", { value: speed, selected: speed === chosen }, speed === 1 ? "Real time" : `${speed} × real time`),
  );
  return field("Speed", h("select", { name: "speed" }, options, h("option", { value: "max" }, "As fast as possible")));
}

const speedOf = ({ speed }) => (speed === "max" ? speed : Number(speed));

const sittingFields = ({ simulation }) => [
  simulation && speedField(simulation.speed ?? 60),
  simulation && tick("I answer the prompts myself", "by_hand"),
  tick("Close at the end of this stage, to resume later", "one_stage"),
];

const sittingOf = ({ simulation }, values) => ({
  one_stage: Boolean(values.one_stage),
  ...(simulation && { speed: speedOf(values), play_operator: !values.by_hand }),
});

export async function start(status, chosen) {
  const { plans } = await get("plans");
  if (!plans.length) return go("job");
  const words = ({ name, item, title }) => (title ? `${item || title} (${name})` : `${name}: has an error`);
  const options = plans.map((plan) => h("option", { value: plan.name, selected: plan.name === chosen }, words(plan)));
  const choice = h("select", { name: "plan" }, options);
  const [item, operator, customer] = ["item", "operator", "customer"].map((name) => line(name));
  const fault = h("p.bad");
  choice.onchange = () => {
    const plan = plans[choice.selectedIndex];
    fault.textContent = plan.error ?? "";
    item.value = plan.item ?? "";
    customer.value = plan.customer ?? "";
    operator.value ||= plan.operator || localStorage.getItem(OPERATOR) || "";
  };
  choice.onchange();
  operator.autofocus = Boolean(chosen);
  await form({
    title: "Start a session",
    fields: [field("Job", choice), fault, field("Item", item), field("Operator", operator), field("Customer", customer), sittingFields(status)],
    verb: "Start",
    async send(values) {
      const { plan, item, operator, customer } = values;
      localStorage.setItem(OPERATOR, operator);
      askToNotify();
      await post("start", { plan, item, operator, customer, ...sittingOf(status, values) });
      go("bench");
    },
  });
}

export const resume = (status, row) =>
  form({
    title: "Resume this session?",
    text: `${row.item || row.name}, begun ${localTime(row.started)}. The bench is made safe and the instruments are checked. ` +
      "The step that was broken off is then repeated, and anything motorised may move.",
    fields: sittingFields(status),
    verb: "Resume",
    async send(values) {
      await post(sessionPath(row.name, "resume"), sittingOf(status, values));
      location.hash = "bench";
    },
  });

export const replay = (name) =>
  form({
    title: "Replay",
    text: "Plays the recorded readings again. No instrument is touched, and nothing is published.",
    fields: speedField(60),
    verb: "Replay",
    async send(values) {
      await post(sessionPath(name, "replay"), { speed: speedOf(values) });
      location.hash = "replay";
    },
  });

const withReason = (path, body, details) =>
  form({
    fields: field("Reason, for the record", line("reason", { required: true })),
    send: ({ reason }) => post(path, { ...body, reason }),
    ...details,
  });

export const reject = (session, step) =>
  withReason("reject", { session, step: step.number }, {
    title: `Reject step ${step.number}?`,
    text: `${step.title} stays in the record and leaves the result.`,
    verb: "Reject",
    danger: true,
  });

export function correct({ name: session, typed }, seq = typed.at(-1).seq) {
  const options = typed.toReversed().map((found) => h("option", { value: found.seq, selected: found.seq === seq }, `${found.text} · ${found.name} · ${found.step}`));
  const [choice, value] = [h("select", { name: "reading" }, options), line("text", { required: true, autofocus: true })];
  choice.onchange = () => (value.value = typed.find((found) => found.seq === Number(choice.value)).text);
  choice.onchange();
  return form({
    title: "Correct a typed reading",
    text: "The new value counts in the result. The original stays in the record.",
    fields: [field("Reading", choice), field("It should be", value), field("Reason, for the record", line("reason", { required: true }))],
    verb: "Correct",
    send: ({ reading, text, reason }) => post("correct", { session, reading: Number(reading), text, reason }),
  });
}

export const repeat = (session) =>
  withReason("repeat", { session }, {
    title: "Repeat the step under way?",
    text: "Its readings so far stay in the record, and do not count.",
    verb: "Repeat",
  });

export const abort = (session) =>
  withReason("abort", { session }, {
    title: "Abort this session?",
    text: "An aborted session can never be resumed. To carry on another day, close it for later instead.",
    verb: "Abort",
    danger: true,
  });

export const close = (session) =>
  form({
    title: "Close for later?",
    text: "The bench is made safe. When the session is resumed, the step now under way is repeated.",
    verb: "Close for later",
    send: () => post("close", { session }),
  });

export const note = (session) =>
  form({
    title: "Add a note",
    fields: field("Note", line("text", { required: true })),
    verb: "Add",
    send: ({ text }) => post("note", { session, text }),
  });

export const unlock = () =>
  form({
    title: "This bench needs its token",
    text: hasToken() ? "The daemon refused the token that this browser has." : "This browser will remember it.",
    fields: field("Token", line("token", { type: "password", required: true, pattern: "\\s*[!-~]+\\s*" })),
    verb: "Connect",
    cancel: false,
    send: ({ token }) => keepToken(token.trim()),
  });
