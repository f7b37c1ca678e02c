// Who bore the delay: flights, airlines and airports.

import { titled } from "../kit/charts.js";
import { NONE, number, zulu } from "../kit/format.js";
import { card, chartCard, figures, row, section, table } from "./layout.js";
import { bars, policiesOf } from "./results.js";

const SHARES_CHARTED = 12;

export function drawDelay({ outcomes, delay_bins: bins }) {
  const parent = section("delay", "The spread of delay", "Ground and air delay together. Airlines and airports are those with the most delay in all.");
  const policies = policiesOf(outcomes).filter((policy) => policy !== "no_control");
  const cards = row(parent, 3);
  const labels = bins.map((least, index) => (bins[index + 1] ? `${least}–${bins[index + 1] - 1}` : `${least}+`));
  const histograms = policies.map((policy) => bars(policy, outcomes[policy].score.delay_histogram));
  barChart(chartCard(cards, "Flights", "by minutes of delay"), labels, histograms, "flights");

  for (const [title, kind] of [["Airlines", "airlines"], ["Departure airports", "airports"]]) {
    const worst = policies.flatMap((policy) => outcomes[policy][kind]).sort((a, b) => b.delay_minutes - a.delay_minutes);
    const names = [...new Set(worst.map(({ name }) => name))].slice(0, SHARES_CHARTED);
    const means = (policy) => names.map((name) => outcomes[policy][kind].find((share) => share.name === name)?.mean_delay_minutes ?? 0);
    barChart(chartCard(cards, title, "mean delay"), names, policies.map((policy) => bars(policy, means(policy))), "minutes a flight");
  }

  const { flights } = outcomes.groundhold;
  if (flights.length) card(row(parent, 1), "The longest delays", "under groundhold; flights.csv has all", table(FLIGHT_COLUMNS, flights));
}

const FLIGHT_COLUMNS = [
  { title: "Flight", cell: (flight) => flight.callsign || flight.id },
  { title: "From, to", className: "policy", cell: (flight) => `${flight.origin} ${flight.destination}` },
  figures("Scheduled", (flight) => zulu(flight.scheduled)),
  figures("Take-off", (flight) => (flight.takeoff ? zulu(flight.takeoff) : NONE)),
  figures("Ground, min", (flight) => number(flight.ground_delay_minutes)),
  figures("Air, min", (flight) => number(flight.air_delay_minutes)),
  figures("Revisions", (flight) => flight.revisions),
  { title: "Reason", cell: (flight) => flight.reason },
];

function barChart(canvas, labels, datasets, unit) {
  const scales = { x: { grid: { display: false }, ticks: { autoSkip: false } }, y: { ticks: { maxTicksLimit: 6 }, ...titled(unit) } };
  canvas.parentNode.style.flexBasis = "250px";
  new Chart(canvas, { type: "bar", data: { labels, datasets }, options: { interaction: { mode: "index" }, scales } });
}
