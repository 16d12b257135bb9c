// Draws a procedure's charts with Plotly, which is large, and so is loaded only once there is one to draw.
import { draw, h } from "./dom.js";

const MARKERS = [["circle", "●"], ["diamond", "◆"], ["square", "■"], ["triangle-up", "▲"], ["triangle-down", "▼"]];
const CONFIG = { displayModeBar: false, showTips: false, typesetMath: false };

let plotly;
const loadPlotly = () =>
  (plotly ??= new Promise((onload, failed) => {
    const onerror = () => {
      plotly = null;
      failed();
    };
    document.head.append(h("script", { src: "static/plotly.min.js", onload, onerror }));
  }));

/** Plotly reads tags and entities in any name or label. */
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

const nth = (list, index) => list[index % list.length];
const seriesColour = (index) => nth(colour("series").split(/\s+/), index);

function trace({ name, x, y, style, error }, index) {
  const color = seriesColour(index);
  const common = { name: plain(name), x, y, hoverinfo: "x+y" };
  if (error) common.error_y = { type: "data", array: error, color, thickness: 1.4, width: 4 };
  if (style === "bars") return { ...common, type: "bar", marker: { color } };
  const marker = { color, size: style === "line" ? 4 : 7, symbol: nth(MARKERS, index)[0] };
  const sparse = x.length !== 2 && x.length < 25; // two points are a limit or a fit, and no data
  const mode = style === "points" ? "markers" : sparse ? "lines+markers" : "lines";
  return { ...common, type: "scatter", mode, marker, line: { color, width: 1.7 } };
}

function layout(chart) {
  const [grid, soft] = [colour("line"), colour("soft")];
  const axis = (label) => ({
    title: { text: plain(label), standoff: 8, font: { size: 12 } },
    gridcolor: grid, zerolinecolor: grid, linecolor: grid,
    automargin: true, fixedrange: true, exponentformat: "power", nticks: 6, hoverformat: ".7~g",
  });
  return {
    margin: { l: 52, r: 14, t: 8, b: 42 },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    font: { family: getComputedStyle(document.body).fontFamily, color: soft, size: 12 },
    xaxis: { ...axis(chart.x_label), ...(chart.log_x ? { type: "log", dtick: logTicks(chart) } : { type: "linear", ...wholeTicks(chart) }) },
    yaxis: axis(chart.y_label),
    showlegend: false,
    bargap: 0.08,
    dragmode: false, // on a tablet, a finger on a chart must scroll the page
  };
}

/** A few cycles or calibrations have no halves. */
function wholeTicks({ series }) {
  const x = series[0]?.x ?? [];
  const all = series.flatMap((found) => found.x);
  return x.length && x.every((at) => Number.isInteger(at) && at > 0) && Math.max(...all) - Math.min(...all) < 5 ? { dtick: 1 } : {};
}

function logTicks({ series }) {
  const x = series.flatMap((found) => found.x);
  return Math.max(...x) / Math.min(...x) > 20 ? 1 : "D2";
}

function key({ name, style }, index) {
  const sign = h("i", { points: nth(MARKERS, index)[1], line: "━", bars: "▮" }[style]);
  sign.style.color = seriesColour(index);
  return h("span", sign, name);
}

const wanted = new WeakMap();
const plotted = new WeakMap();
const resized = new ResizeObserver((entries) => entries.forEach(({ target }) => plot(target)));

// However fast the readings come, drawing leaves most of the time to the prompts.
const REST_PER_WORK = 4;
const LONGEST_REST = 1000;
let restUntil = 0;

async function plot(node) {
  const rest = restUntil - performance.now();
  if (rest > 0) await new Promise((wake) => setTimeout(wake, rest));
  if (!(await loadPlotly().then(() => true, () => false))) return;
  const chart = wanted.get(node);
  const state = JSON.stringify([chart, node.clientWidth, document.documentElement.dataset.theme]);
  if (!node.clientWidth || plotted.get(node) === state) return;
  plotted.set(node, state);
  const size = { width: node.clientWidth, height: node.clientHeight };
  const began = performance.now();
  window.Plotly.react(node, structuredClone(chart.series).map(trace), { ...layout(chart), ...size }, CONFIG);
  const now = performance.now();
  restUntil = Math.min(Math.max(restUntil, now) + REST_PER_WORK * (now - began), now + LONGEST_REST);
}

/** A chart keeps its place while it is empty, so that the page does not jump. */
export function showCharts(container, charts) {
  while (container.children.length > charts.length) {
    const node = container.lastChild.querySelector(".plot");
    resized.unobserve(node);
    window.Plotly?.purge(node);
    container.lastChild.remove();
  }
  charts.forEach((chart, index) => {
    if (!container.children[index]) container.append(h("section.card", h("h2"), h("p.legend"), h("div.plot", { role: "img" })));
    const [title, legend, node] = container.children[index].children;
    title.textContent = chart.title;
    const names = chart.series.map(({ name, style }) => ({ name, style }));
    draw(legend, [names, document.documentElement.dataset.theme], () => names.map(key));
    node.ariaLabel = `${chart.y_label} against ${chart.x_label}`;
    node.classList.toggle("empty", !chart.series.some(({ x, error }) => x.length > (error ? 0 : 1)));
    wanted.set(node, chart);
    resized.observe(node);
    plot(node);
  });
}
