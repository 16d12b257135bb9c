// Follows the daemon's status stream, and notices at once when it ends or falls silent.
import { get, request } from "./api.js";

const SILENCE = 3500; // ms; the daemon beats every second
const RETRY = 1000;
const GLANCE = 2000;

let skew = 0;

/** Seconds since 1970 by the daemon's clock, from which a tablet's may differ. */
export const daemonTime = () => Date.now() / 1000 + skew;

/** The daemon sends the keys of a view apart, as "view.prompt". */
function nested(flat) {
  const status = { ...flat, view: flat.view === false ? null : {}, replay: flat.replay ? {} : null };
  for (const [key, value] of Object.entries(flat)) {
    const [part, inner] = key.split(".");
    if (inner && status[part]) status[part][inner] = value;
  }
  return status;
}

/** For each chunk, its messages. */
async function* messages(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const blocks = (rest + chunk.value).split("\n\n");
    rest = blocks.pop();
    yield blocks.map((block) => block.match(/^event: (\w+)\ndata: (.*)$/).slice(1));
  }
}

async function listen(onStatus) {
  const stop = new AbortController();
  let watchdog;
  const heard = () => {
    clearTimeout(watchdog);
    // The second timer lets in what arrived while the page itself was busy.
    watchdog = setTimeout(() => (watchdog = setTimeout(() => stop.abort(), 200)), SILENCE);
  };
  // A browser has six connections for a host. Tabs out of sight give theirs up, or a command could find none.
  document.addEventListener("visibilitychange", () => stop.abort(), { signal: stop.signal });
  try {
    heard();
    const known = {};
    for await (const batch of messages(await request("page", { signal: stop.signal }))) {
      heard();
      for (const [kind, data] of batch) {
        if (kind === "status") Object.assign(known, JSON.parse(data));
        else skew = JSON.parse(data).time - Date.now() / 1000;
      }
      if (batch.some(([kind]) => kind === "status")) onStatus(nested(known)); // once, however far it had fallen behind
    }
  } finally {
    clearTimeout(watchdog);
    stop.abort();
  }
}

/** Out of sight, the page only asks now and then whether the operator is wanted. */
async function glance(onCall) {
  await get("call").then((flat) => onCall(nested(flat)), () => {});
  const over = new AbortController();
  await new Promise((wake) => {
    setTimeout(wake, document.hidden ? GLANCE : 0);
    document.addEventListener("visibilitychange", wake, { signal: over.signal });
  });
  over.abort();
}

export async function follow({ onStatus, onCall, onLost, onHidden, onLocked }) {
  for (;;) {
    if (document.hidden) onHidden();
    while (document.hidden) await glance(onCall);
    const error = await listen(onStatus).catch((caught) => caught);
    if (error?.status === 401) {
      await onLocked();
    } else if (!document.hidden) {
      onLost();
      await new Promise((wake) => setTimeout(wake, RETRY));
    }
  }
}
