// The daemon's HTTP API, with its token where it has one.
import { h } from "./dom.js";

const TOKEN = "calbench.token";

class Refused extends Error {
  constructor(message, status, problems) {
    super(message);
    Object.assign(this, { status, problems });
  }
}

export const keepToken = (token) => localStorage.setItem(TOKEN, token);
export const hasToken = () => Boolean(localStorage.getItem(TOKEN));
export const sessionPath = (name, rest) => `sessions/${encodeURIComponent(name)}/${rest}`;

export async function request(path, options = {}) {
  const headers = { ...options.headers };
  if (hasToken()) headers.Authorization = `Bearer ${localStorage.getItem(TOKEN)}`;
  const response = await fetch(`api/${path}`, { ...options, headers }).catch(() => {
    throw new Error("the daemon does not answer");
  });
  if (response.ok) return response;
  const { error, problems } = await response.json().catch(() => ({}));
  throw new Refused(error ?? response.statusText, response.status, problems);
}

export const get = async (path) => (await request(path)).json();

export const send = (path, body) =>
  request(path, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });

export const post = async (path, body = {}) => (await send(path, body)).json();

/** Through fetch, because a link could carry the token only in its address. */
export async function download(path, filename) {
  const href = URL.createObjectURL(await (await request(path)).blob());
  h("a", { href, download: filename }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
