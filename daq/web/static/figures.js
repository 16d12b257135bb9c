// The result, its budget, and the instruments. The daemon has rounded every figure.
import { $, draw, h, sentence, table } from "./dom.js";
import { downloads } from "./sessions.js";

function lead(quantity) {
  const value = h("p.value", quantity.text);
  value.style.setProperty("--length", Math.max(quantity.text.length, 18));
  const truth = quantity.truth && h("p.truth", `The simulator's hidden truth: ${quantity.truth}`);
  const figures = quantity.figures.map(([name, text]) => h("div", h("dt", name), h("dd", text)));
  return [h("div.lead", h("p.label", quantity.label), value, truth), h("dl.figures", figures)];
}

const brief = ({ label, text }) => h("tr", h("td", label), h("td.number", text));

export function showResult(view, status, finished) {
  const { results, highlights, target, name } = view ?? {};
  const complete = view?.status === "complete";
  draw($("result"), [results, highlights, target, name, complete, finished], () => {
    if (!view) return null;
    const [first, ...others] = [...results, ...highlights.slice(-1)];
    const none = h("div.lead", h("p.value.none", "– – –"), h("p.soft", finished ? "This session has no result." : "No result yet."));
    return [
      h("h2.soft", complete ? "Result" : finished ? "Partial result" : "Result so far"),
      first ? lead(first) : none,
      others.length > 0 && h("div.scroll.others", h("table", h("tbody", others.map(brief)))),
      target && !finished && h("p.soft", target),
      finished && first && downloads(name, status.formats),
    ];
  });
}

let chosen = { session: null, label: null };

function budgetTable({ columns, rows, bars }) {
  const bar = (share) => {
    const filled = h("div");
    filled.style.width = `${100 * share}%`;
    return h("td.bar", filled);
  };
  return table([...columns, ""], rows.map((row, at) => [...row, bar(bars[at])]));
}

export function showBudget(view) {
  const quantities = view ? [...view.results, ...view.highlights] : [];
  const wanted = chosen.session === view?.name && quantities.find(({ label }) => label === chosen.label);
  const shown = wanted || view?.results[0] || quantities.at(-1);
  draw($("budget"), [view?.name, quantities, shown?.label], () => {
    if (!shown) return null;
    const onchange = (event) => {
      chosen = { session: view.name, label: event.target.value };
      showBudget(view);
    };
    const options = quantities.map(({ label }) => h("option", { value: label, selected: label === shown.label }, label));
    const choice = quantities.length > 1 && h("select", { onchange, ariaLabel: "Whose budget" }, options);
    const figures = shown.figures.map((pair) => pair.join(" = ")).join(", ");
    return [
      h("div.heading", h("h2", "Uncertainty budget"), choice),
      h("p.soft.small", `${shown.label}: ${shown.text}; ${figures}`),
      budgetTable(shown.budget),
    ];
  });
}

function instrument({ name, driver, health, fault, readings }) {
  const values = readings.map(({ quantity, text }) => h("span", { title: quantity }, text));
  return h(
    `div.card.instrument.${health}`,
    h(`h2.lamp.${health}`, { title: health === "unread" ? "Not read yet" : sentence(health) }, name, h("span.soft", driver)),
    h("p.readings", values.length ? values : h("span.soft", "–")),
    fault && h("p.bad", sentence(fault)),
  );
}

export function showInstruments(instruments) {
  $("instruments").classList.toggle("many", instruments.length > 5);
  draw($("instruments"), instruments, () => instruments.map(instrument));
}
