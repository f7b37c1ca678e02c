// Chart.js in the theme's colours, and the chart of figures over time that both pages use.

import { colour } from "./dom.js";
import { MINUTE, clock, zulu } from "./format.js";

const TICK_MINUTES = [15, 30, 60, 120, 180, 360, 720, 1440];

Object.assign(Chart.defaults, {
  animation: false,
  maintainAspectRatio: false,
  locale: "en-US",
  color: colour("muted"),
  borderColor: colour("grid"),
});
Object.assign(Chart.defaults.font, { family: getComputedStyle(document.body).fontFamily, size: 11 });
Object.assign(Chart.defaults.plugins.legend, { align: "end" });
Object.assign(Chart.defaults.plugins.legend.labels, { boxWidth: 12, boxHeight: 8 });

export const titled = (text) => ({ title: { display: Boolean(text), text } });

/** The points of a stepped line, the last slot's end included. */
export function steps({ start, slot_minutes }, values) {
  const first = Date.parse(start);
  return [...values, values.at(-1)].map((y, slot) => ({ x: first + slot * slot_minutes * MINUTE, y }));
}

export function line(label, data, colourName, look = {}) {
  const ink = colour(colourName);
  return { label, data, borderColor: ink, backgroundColor: ink, borderWidth: 1.6, pointRadius: 0, ...look };
}

export const capacityLine = (series) =>
  line("Capacity", steps(series, series.capacity), "text", {
    stepped: true, borderDash: [5, 3], backgroundColor: "transparent",
  });

export function timeChart(canvas, datasets, { unit = "", y = {}, plugins = [] } = {}) {
  const x = { type: "linear", bounds: "data", afterBuildTicks: tickOnTheClock, ticks: { callback: clock, maxRotation: 0 } };
  return new Chart(canvas, {
    type: "line",
    data: { datasets },
    plugins,
    options: {
      parsing: false,
      interaction: { mode: "index", intersect: false },
      scales: { x, y: { beginAtZero: true, ticks: { maxTicksLimit: 6 }, ...titled(unit), ...y } },
      plugins: { tooltip: { callbacks: { title: ([point]) => zulu(point.parsed.x) } } },
    },
  });
}

function tickOnTheClock(axis) {
  const most = Math.max(2, axis.chart.width / 70);
  const minutes = (axis.max - axis.min) / MINUTE;
  const step = MINUTE * (TICK_MINUTES.find((each) => minutes / each <= most) ?? 1440 * Math.ceil(minutes / most / 1440));
  axis.ticks = [];
  for (let value = Math.ceil(axis.min / step) * step; value <= axis.max; value += step) axis.ticks.push({ value });
}
