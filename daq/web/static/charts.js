// Draws a procedure's charts with Plotly, which is large, and so is loaded only once there is one to draw.
import { h } from "./dom.js";

const MARKERS = ["circle", "diamond", "square", "triangle-up", "cross", "x"];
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

function trace({ name, x, y, style, error }, index) {
  const palette = colour("series").split(/\s+/);
  const color = palette[index % palette.length];
  const common = { name: plain(name), x, y, hoverinfo: "x+y" };
  if (error) common.error_y = { type: "data", array: error, color, thickness: 1.4, width: 4 };
  if (style === "bars") return { ...common, type: "bar", marker: { color } };
  const marker = { color, size: style === "line" ? 4 : 7, symbol: MARKERS[index % MARKERS.length] };
  const mode = style === "points" ? "markers" : x.length > 2 && x.length < 25 || x.length === 1 ? "lines+markers" : "lines";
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
    margin: { l: 52, r: 14, t: 10, b: 42 },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    font: { family: getComputedStyle(document.body).fontFamily, color: soft, size: 12 },
    xaxis: { ...axis(chart.x_label), ...(chart.log_x ? { type: "log", dtick: logTicks(chart) } : { type: "linear" }) },
    yaxis: axis(chart.y_label),
    showlegend: chart.series.length > 1 || chart.series.some(({ style }) => style === "points"),
    legend: { orientation: "h", x: 0, xref: "container", y: 1.02, yanchor: "bottom", itemclick: false, itemdoubleclick: false },
    bargap: 0.08,
    dragmode: false, // on a tablet, a finger on a chart must scroll the page
  };
}

function logTicks({ series }) {
  const x = series.flatMap((found) => found.x);
  return Math.max(...x) / Math.min(...x) > 20 ? 1 : "D2";
}

const wanted = new WeakMap();
const plotted = new WeakMap();
const resized = new ResizeObserver((entries) => entries.forEach(({ target }) => plot(target)));

async function plot(node) {
  if (!(await loadPlotly().then(() => true, () => false))) return;
  const chart = wanted.get(node);
  const key = JSON.stringify([chart, node.clientWidth, document.documentElement.dataset.theme]);
  if (!node.clientWidth || plotted.get(node) === key) return;
  plotted.set(node, key);
  const size = { width: node.clientWidth, height: node.clientHeight };
  window.Plotly.react(node, structuredClone(chart.series).map(trace), { ...layout(chart), ...size }, CONFIG);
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
    if (!container.children[index]) container.append(h("section.card", h("h2"), h("div.plot", { role: "img" })));
    const [title, node] = container.children[index].children;
    title.textContent = chart.title;
    node.ariaLabel = `${chart.y_label} against ${chart.x_label}`;
    node.classList.toggle("empty", !chart.series.some(({ x }) => x.length));
    wanted.set(node, chart);
    resized.observe(node);
    plot(node);
  });
}
