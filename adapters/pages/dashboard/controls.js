// What the map shows: the layer, the measure, the overlays, and the quarter hour.

import { byId, element, showChoices, showList } from "../kit/dom.js";
import { MINUTE, clock, zulu } from "../kit/format.js";
import { QUARTER } from "./outlook.js";
import { change, state, watch } from "./state.js";

const MEASURES = [
  { value: "planned", label: "As planned" },
  { value: "demand", label: "As filed" },
];
const MOST_LABELS = 18;

export const showQuarter = (quarter) => change({ time: quarter ? state.outlook.timeOf(quarter) : null });

byId("slider").oninput = ({ target }) => showQuarter(target.valueAsNumber);
byId("show-storms").onchange = ({ target }) => change({ showStorms: target.checked });
byId("show-reroutes").onchange = ({ target }) => change({ showReroutes: target.checked });

watch(["outlook", "layer", "measure", "time"], ({ outlook, layer, measure, time }) => {
  if (!outlook) return;
  const quarter = outlook.quarterAt(time);
  byId("synthetic").hidden = !outlook.airspace.synthetic;
  showChoices(byId("layers"), layers(outlook, measure, quarter), layer, (value) => change({ layer: value }));
  showChoices(byId("measures"), MEASURES, measure, (value) => change({ measure: value }));
  drawTimeline(outlook, measure, quarter);
});

/** From the lowest up, each with how many of its sectors are over capacity. */
function layers(outlook, measure, quarter) {
  const upwards = [...outlook.sectors].sort((a, b) => a.ceiling_ft - b.ceiling_ft);
  const named = [...new Set(upwards.map(({ layer }) => layer))].filter(Boolean).map((value) => ({
    value,
    label: value,
    badge: outlook.count(measure, upwards.filter(({ layer }) => layer === value), quarter, "over"),
  }));
  return [{ value: null, label: "All layers" }, ...named];
}

function drawTimeline(outlook, measure, chosen) {
  const start = outlook.timeOf(chosen);
  const label = `${clock(start)}–${zulu(start + QUARTER)}`;
  byId("quarter").textContent = label;
  byId("ahead").textContent = chosen ? `in ${Math.round((start - Date.parse(outlook.plan.time)) / MINUTE)} min` : "now";
  Object.assign(byId("slider"), { max: outlook.quarters.length - 1, value: chosen, ariaValueText: label });
  byId("slider").style.setProperty("--quarters", outlook.quarters.length);

  const every = Math.ceil(outlook.quarters.length / MOST_LABELS);
  const cells = outlook.quarters.map((quarter) => ({
    quarter,
    label: quarter % every ? "" : clock(outlook.timeOf(quarter)),
    over: outlook.count(measure, outlook.resources, quarter, "over"),
    full: outlook.count(measure, outlook.resources, quarter, "full"),
    isChosen: quarter === chosen,
  }));
  showList(byId("quarters"), cells, ({ quarter, label, over, full, isChosen }) => {
    const className = `${over ? "over" : full ? "full" : ""} ${isChosen ? "chosen" : ""}`;
    const title = `Sectors and airport rates: ${over} over capacity, ${full} full`;
    return element("div", { className, title, onclick: () => showQuarter(quarter) }, element("i", {}, over || full || "·"), label);
  });
}
