// How the rolling planners fared, minute by minute.

import { line, timeChart } from "../kit/charts.js";
import { duration, percent } from "../kit/format.js";
import { chartCard, row, section } from "./layout.js";

export function drawTimeline({ outcomes, titles }) {
  const explanation = "Latency runs from a minute's messages to their revision. The gap is how far the plan's cost of delay may lie above the best possible, by its own lower bound.";
  const cards = row(section("timeline", "Over the day", explanation), 3);
  const series = (policy, read, look) => {
    const points = outcomes[policy].timeline.map((minute) => ({ x: Date.parse(minute.time), y: read(minute) }));
    return line(titles[policy], points, policy, { borderWidth: 1, ...look });
  };
  const both = (read, look) => ["groundhold", "first_come"].map((policy) => series(policy, read, look));
  const { latency_seconds: latency, gap } = outcomes.groundhold.conduct;

  timeChart(chartCard(cards, "Latency", `median ${duration(latency.median)}`), both((minute) => 1000 * minute.latency_seconds), { unit: "milliseconds" });
  // A logarithmic scale, because a bound that lags for a minute would flatten the rest.
  const gaps = series("groundhold", (minute) => (minute.gap >= 1e-4 ? 100 * minute.gap : null), { showLine: false, pointRadius: 1.2 });
  const ticks = { callback: (value) => (Number.isInteger(Math.log10(value)) ? `${value}%` : null) };
  timeChart(chartCard(cards, "Gap", `median ${percent(gap.count ? gap.median : null, 2)}; drawn from 0.01%`), [gaps], {
    y: { type: "logarithmic", beginAtZero: false, suggestedMin: 0.1, suggestedMax: 10, ticks },
  });
  timeChart(chartCard(cards, "Flights held", "at each moment"), both((minute) => minute.held, { borderWidth: 1.6 }), { unit: "flights" });
}
