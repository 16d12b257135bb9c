// Building elements. Text reaches the page only as text nodes, never as markup.

export const $ = (id) => document.getElementById(id);

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

/** `h("p.soft.small", {title: "…"}, "text", child)`; the properties may be left out. */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes.filter(Boolean));
  if (children[0]?.constructor === Object) Object.assign(node, children.shift());
  node.append(...present(children));
  return node;
}

const drawn = new WeakMap();

/** Fills `node` anew only if `data` has changed, so that a button stays under the finger and a field keeps its text. */
export function draw(node, data, build) {
  const key = JSON.stringify(data ?? null);
  if (drawn.get(node) === key) return false;
  drawn.set(node, key);
  const scrolled = node.querySelector(".scroll")?.scrollTop;
  node.replaceChildren(...present([build()]));
  if (scrolled) node.querySelector(".scroll")?.scrollTo(0, scrolled);
  return true;
}

let toastTimer;

export function toast(message) {
  Object.assign($("toast"), { textContent: sentence(message), hidden: false });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => ($("toast").hidden = true), 7000);
}

export const attempt = (action) => Promise.resolve().then(action).catch((error) => toast(error.message));

export function button(label, action, classes = "") {
  const onclick = (event) => {
    if (event.detail) node.blur(); // or the next Enter would press it again, in place of confirming
    attempt(action);
  };
  const node = h(`button.${classes.replaceAll(" ", ".")}`, { type: "button", onclick }, label);
  return node;
}

export const link = (...parts) => `#${parts.map(encodeURIComponent).join("/")}`;
export const go = (...parts) => (location.hash = link(...parts));

export const sheet = (title, text, ...content) => h("section.card.sheet", h("h2", title), h("p.soft", text), content);

export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** As 2030-01-31 14:05, in the browser's time zone. */
export const localTime = (utc) => (utc ? new Date(utc).toLocaleString("sv-SE").slice(0, 16) : "");

export const tag = (word) => h(`span.tag.${word.replace(/\W/g, "")}`, word);

const NUMERIC = /^((\(|[±<>] )?[-−+]?[0-9.]|[–∞]?$)/;

/** A cell is text, or a ready `td`. */
export function table(columns, rows) {
  const numeric = columns.map((_, at) => at && rows.every((row) => typeof row[at] === "string" && NUMERIC.test(row[at])));
  const cell = (name, content, at) => h(numeric[at] ? `${name}.number` : name, content);
  const head = h("tr", columns.map((name, at) => cell("th", name, at)));
  const body = rows.map((row) => h("tr", row.map((content, at) => (content?.tagName === "TD" ? content : cell("td", content, at)))));
  return h("div.scroll", h("table", h("thead", head), h("tbody", body)));
}

export const tableCard = ({ title, columns, rows, note }) =>
  h("section.card", h("h2", title), table(columns, rows), note && h("p.soft.small", note));
