// Demand against capacity in the worst sectors and airports, before control and after.

import { capacityLine, line, steps, timeChart } from "../kit/charts.js";
import { colour, element, showChoices, span } from "../kit/dom.js";
import { MINUTE, number } from "../kit/format.js";
import { chartCard, row, section } from "./layout.js";
import { policiesOf } from "./results.js";

/** How many slots are shown either side of the worst: a whole day of minutes would be a blur. */
const REACH = { sector: 90, airport: 24 };

export function drawLoads({ hot_spots, outcomes, titles }) {
  const spots = hot_spots.filter((spot) => spot.series);
  if (!spots.length) return;
  const explanation = "The worst sectors and airports around their worst moment. Grey is the demand, with no control; the dashed line is the capacity. Times are UTC.";
  const parent = section("loads", "Before and after", explanation);
  const choices = element("div", { className: "choices", role: "group", ariaLabel: "Policy" });
  parent.append(element("div", { className: "legend tools" }, span("", "After:"), choices));

  const charts = ["sector", "airport"].flatMap((kind) => {
    const cards = row(parent, 3);
    return spots.filter((spot) => spot.kind === kind).map((spot) => {
      const canvas = chartCard(cards, spot.resource, "");
      const chart = timeChart(canvas, [], { unit: kind === "sector" ? "aircraft at once" : "per quarter hour" });
      chart.options.plugins.legend.display = false;
      return { spot, chart, series: aroundWorst(spot.series, REACH[kind]), remark: canvas.closest(".card").querySelector("h3 span") };
    });
  });
  const controls = policiesOf(outcomes).filter((policy) => policy !== "no_control");
  const show = (policy) => {
    showChoices(choices, controls.map((value) => ({ value, label: titles[value] })), policy, show);
    for (const { spot, chart, series, remark } of charts) {
      const load = (name, look) => line(titles[name], steps(series, series.load[name]), name, { stepped: true, ...look });
      const shaded = { fill: true, borderWidth: 0, backgroundColor: `${colour("no_control")}88` };
      chart.data.datasets = [capacityLine(series), load(policy), load("no_control", shaded)];
      chart.update();
      remark.textContent = `overload ${number(spot.overload.no_control)} → ${number(spot.overload[policy])}`;
    }
  };
  show("groundhold");
}

function aroundWorst({ start, slot_minutes, capacity, load }, reach) {
  const excesses = capacity.map((limit, slot) => Math.max(...Object.values(load).map((each) => each[slot])) - (limit ?? Infinity));
  const first = Math.max(0, excesses.indexOf(Math.max(...excesses)) - reach);
  const cut = (values) => values.slice(first, first + 2 * reach);
  return {
    start: new Date(Date.parse(start) + first * slot_minutes * MINUTE).toISOString(),
    slot_minutes,
    capacity: cut(capacity),
    load: Object.fromEntries(Object.entries(load).map(([policy, values]) => [policy, cut(values)])),
  };
}
