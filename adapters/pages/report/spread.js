// Charts with a dot for every run of a sweep.

import { titled } from "../kit/charts.js";
import { colour } from "../kit/dom.js";
import { number } from "../kit/format.js";
import { chartCard } from "./layout.js";
import { policiesOf, results } from "./results.js";

const ROW_PIXELS = 24;

/** One figure under each policy. */
export function drawStrip(parent, [title, name], runs, spreads) {
  const policies = policiesOf(spreads);
  const rows = policies.map((policy) => ({
    label: results.titles[policy],
    ink: colour(policy),
    dots: runs.filter((run) => run.scores[policy]).map((run) => ({ x: run.scores[policy][name], run: run.name })),
  }));
  dotChart(chartCard(parent, title, "a dot for each run, and a bar at the mean"), rows, "");
}

/** A row for each day and set of settings, and a dot for each seed. */
export function drawSavings(parent, runs) {
  const rows = new Map();
  for (const run of runs.filter(({ saving }) => saving != null)) {
    const label = `${run.day} ${run.variant}`.trim();
    if (!rows.has(label)) rows.set(label, { label, ink: colour("groundhold"), dots: [] });
    rows.get(label).dots.push({ x: 100 * run.saving, run: run.name });
  }
  if (!rows.size) return;
  const canvas = chartCard(parent, "Saving on first come", "a dot for each seed, and a bar at the mean");
  canvas.parentNode.style.flexBasis = `${Math.min(2000, 90 + ROW_PIXELS * rows.size)}px`;
  dotChart(canvas, [...rows.values()], "% of first come's cost of delay");
}

function dotChart(canvas, rows, unit) {
  const mean = (dots) => dots.reduce((sum, { x }) => sum + x, 0) / dots.length;
  const means = { data: rows.map(({ label, dots }) => ({ x: mean(dots), y: label, run: "mean" })) };
  const all = rows.flatMap(({ label, ink, dots }) => dots.map((dot) => ({ ...dot, y: label, ink })));
  const datasets = [
    { ...means, pointStyle: "line", rotation: 90, pointRadius: 11, pointHoverRadius: 11, borderWidth: 2, borderColor: colour("text") },
    { data: all, pointRadius: 5.5, pointHoverRadius: 7, borderWidth: 0, backgroundColor: all.map(({ ink }) => `${ink}aa`) },
  ];
  new Chart(canvas, {
    type: "scatter",
    data: { datasets },
    options: {
      indexAxis: "y",
      scales: {
        x: { type: "linear", beginAtZero: true, ticks: { maxTicksLimit: 8 }, ...titled(unit) },
        y: { type: "category", labels: rows.map(({ label }) => label), offset: true, grid: { offset: false } },
      },
      plugins: {
        legend: { display: false },
        tooltip: { callbacks: { title: () => "", label: ({ raw }) => `${raw.run}: ${number(raw.x)}` } },
      },
    },
  });
}
