// An item's results over time.
import { get } from "./api.js";
import { showCharts } from "./charts.js";
import { $, draw, h, tableCard } from "./dom.js";

export async function loadHistory(item, kind) {
  const simulated = kind === "simulated";
  return { ...(await get(`history?${new URLSearchParams({ item, simulated })}`)), item, simulated };
}

export function showHistory({ item, simulated, tables, charts }) {
  draw($("history-heading"), [item, simulated, charts.length], () => {
    const href = `#history/${encodeURIComponent(item)}/${simulated ? "measured" : "simulated"}`;
    const other = h("a", { href }, simulated ? "Leave simulated sessions out" : "Include simulated sessions");
    return [h("div.heading", h("h2", `History of ${item}`), other), !charts.length && h("p.soft", "No complete session has a result for it.")];
  });
  showCharts($("history-charts"), charts);
  draw($("history-tables"), tables, () => tables.map(tableCard));
}
