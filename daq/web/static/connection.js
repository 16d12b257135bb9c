// Follows the daemon's status stream, and notices at once when it ends or falls silent.
import { request } from "./api.js";

const SILENCE = 3500; // ms; the daemon beats every second
const RETRY = 1000;

let skew = 0;

/** Seconds since 1970 by the daemon's clock, from which a tablet's may differ. */
export const daemonTime = () => Date.now() / 1000 + skew;

async function* messages(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const blocks = (rest + chunk.value).split("\n\n");
    rest = blocks.pop();
    const latest = new Map(blocks.map((block) => block.match(/^event: (\w+)\ndata: (.*)$/).slice(1)));
    yield* latest; // a page that has fallen behind skips to the newest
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
    for await (const [kind, data] of messages(await request("stream", { signal: stop.signal }))) {
      heard();
      if (kind === "status") onStatus(JSON.parse(data));
      else skew = JSON.parse(data).time - Date.now() / 1000;
    }
  } finally {
    clearTimeout(watchdog);
    stop.abort();
  }
}

export async function follow({ onStatus, onLost, onHidden, onLocked }) {
  for (;;) {
    if (document.hidden) {
      onHidden();
      await new Promise((wake) => document.addEventListener("visibilitychange", wake, { once: true }));
    }
    const error = await listen(onStatus).catch((caught) => caught);
    if (error?.status === 401) {
      await onLocked();
    } else if (!document.hidden) {
      onLost();
      await new Promise((wake) => setTimeout(wake, RETRY));
    }
  }
}
