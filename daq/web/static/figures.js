// The result, its budget, and the instruments. The daemon has rounded every figure.
import { get, sessionPath } from "./api.js";
import { daemonTime } from "./connection.js";
import { $, draw, h, link, sentence, table, tag } from "./dom.js";
import { downloads } from "./sessions.js";

const STALE = 15; // seconds

function lead(quantity) {
  const value = h("p.value", quantity.text);
  value.style.setProperty("--length", Math.max(quantity.text.length, 18));
  const truth = quantity.truth && h("p.truth", `The simulator's hidden truth: ${quantity.truth}`);
  const figures = quantity.figures.map(([name, text]) => h("div", h("dt", name), h("dd", text)));
  return [h("div.lead", h("p.label", quantity.label), value, quantity.certified && h("p.certified", quantity.certified), truth), h("dl.figures", figures)];
}

const brief = ({ label, text, verdict }) => h("tr", h("td", label), h("td.number", text), h("td.number", verdict && tag(verdict)));

/** The weights of a set, each once and by its marking. Their other results are in the tables and the budgets. */
function weights(results) {
  const first = new Map(results.toReversed().map((found) => [found.item, found]));
  const own = results.filter((found) => found.item && first.get(found.item) === found);
  return own.length > 1 && own.some(({ certified }) => certified) && own.map((found) => ({ ...found, label: found.item, text: found.certified || found.text }));
}

export function showResult(view, status, finished) {
  const { results, highlights, budget, target, name } = view ?? {};
  const complete = view?.status === "complete";
  const shown = budget && { ...budget, rows: null, bars: null };
  draw($("result"), [results, highlights, shown, target, name, complete, finished], () => {
    if (!view) return null;
    const set = weights(results);
    const all = set || [...results, ...highlights.slice(-1)];
    const alike = complete && (set || results.filter(({ verdict }) => verdict).length > 1); // a set has no one leading value
    const others = alike ? all : all.filter(({ key }) => key !== budget?.key);
    const none = h("div.lead", h("p.value.none", "– – –"), h("p.soft", finished ? "This session has no result." : "No result yet."));
    return [
      h("h2.soft", complete ? "Result" : finished ? "Partial result" : "Result so far"),
      !alike && (budget ? lead(budget) : none),
      others.length > 0 && h(`div.scroll.others.${alike ? "alone" : ""}`, { tabIndex: 0, role: "group", ariaLabel: "Results" }, h("table", h("tbody", others.map(brief)))),
      target && !finished && h("p.soft", target),
      finished && budget && downloads(name, status.formats),
    ];
  });
}

export const certificateLink = (name) => h("a.button.primary", { href: link("issue", name) }, "Certificate…");

let chosen = { session: null, key: null, of: null, budget: null };

function budgetTable({ columns, rows, bars }) {
  const barred = (text, share) => {
    const cell = h("td.number.bar", text);
    cell.style.setProperty("--share", `${100 * share}%`);
    return cell;
  };
  const heads = [...columns.slice(0, -1), h("div.number", columns.at(-1))];
  return table(heads, rows.map((row, at) => [...row.slice(0, -1), barred(row.at(-1), bars[at])]));
}

/** Only the leading budget comes with the view. Another is fetched when it is chosen, and again when it may have changed. */
export function showBudget(view, mode) {
  const quantities = view ? [...view.results, ...view.highlights] : [];
  const session = `${mode} ${view?.name}`;
  const other = chosen.session === session && chosen.key !== view?.budget?.key && quantities.some(({ key }) => key === chosen.key);
  const state = JSON.stringify([quantities, view?.budget, view?.progress?.done]);
  if (other && chosen.of !== state) {
    const mine = Object.assign(chosen, { of: state });
    const query = new URLSearchParams({ key: mine.key, replayed: mode === "replay" });
    get(sessionPath(view.name, `budget?${query}`)).catch(() => null).then((budget) => {
      if (mine !== chosen || mine.of !== state) return;
      mine.budget = budget;
      mine.show();
    });
  }
  chosen.show = () => showBudget(view, mode);
  const [key, shown] = other ? [chosen.key, chosen.budget] : [view?.budget?.key, view?.budget];
  draw($("budget-choice"), [session, quantities.map((found) => [found.key, found.label]), other || key], () => {
    const onchange = ({ target }) => {
      const { show } = chosen;
      chosen = { session, key: target.value, of: null, budget: null };
      show();
      $("budget-choice").firstChild?.focus();
    };
    const options = quantities.map((found) => h("option", { value: found.key, selected: found.key === key }, found.label));
    return quantities.length > 1 && h("select", { onchange, ariaLabel: "Whose budget" }, options);
  });
  $("budget").hidden = !key;
  draw($("budget-lines"), shown, () =>
    shown && [h("p.soft.small", `${shown.label}: ${shown.text}; ${shown.figures.map((pair) => pair.join(" = ")).join(", ")}`), budgetTable(shown)],
  );
}

function ageText(seconds) {
  const [size, unit] = [[86400, "d"], [3600, "h"], [60, "min"]].find(([each]) => seconds >= 2 * each) ?? [1, "s"];
  return `${Math.floor(seconds / size)} ${unit} ago`;
}

function showAges() {
  for (const node of document.querySelectorAll(".readings > [data-at]")) {
    const age = daemonTime() - node.dataset.at;
    node.classList.toggle("old", age > STALE);
    node.lastChild.textContent = age > STALE ? ageText(age) : "";
  }
}

function reading({ quantity, text, at }, aged) {
  const node = h("span", { title: quantity }, text, h("small"));
  if (aged && at) node.dataset.at = at;
  return node;
}

function instrument({ name, driver, health, fault, readings }, aged) {
  return h(
    `div.card.instrument.${health}`,
    h(`h2.lamp.${health}`, { title: health === "unread" ? "Not read yet" : sentence(health) }, name, h("span.soft", driver)),
    h("p.readings", readings.length ? readings.map((found) => reading(found, aged)) : h("span.soft", "–")),
    fault && h("p.bad", sentence(fault)),
  );
}

/** In a replay, a value's age means nothing. */
export function showInstruments(instruments, aged) {
  $("instruments").classList.toggle("many", instruments.length > 5);
  if (draw($("instruments"), [instruments, aged], () => instruments.map((found) => instrument(found, aged)))) showAges();
}

setInterval(showAges, 1000);
