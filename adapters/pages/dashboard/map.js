// The map: sectors and airports coloured by how full they are, with the overlays on top.

import { CONTIGUOUS, basemap, latLngs, pane, withTip } from "../kit/basemap.js";
import { byId, colour } from "../kit/dom.js";
import { fullness, level, ratio } from "./outlook.js";
import { drawOverlays, placeName } from "./overlays.js";
import { change, state, watch } from "./state.js";

const LEVELS = ["quiet", "steady", "busy", "full", "over"];
const INK = Object.fromEntries([...LEVELS, "sea", "text"].map((name) => [name, colour(name)]));
const NAMED_AIRPORTS = 6;

let scene;

watch(["outlook", "layer", "measure", "time", "resource", "routes", "showStorms", "showReroutes"], ({ outlook, time }) => {
  if (!outlook) return;
  if (scene?.airspace !== outlook.airspace) setScene(outlook);
  const quarter = outlook.quarterAt(time);
  drawSectors(state, quarter);
  drawAirports(state, quarter);
  drawOverlays(scene.overlays, scene.renderer, state, outlook.timeOf(quarter));
});

function setScene({ airspace, sectors }) {
  scene?.map.remove();
  const corners = sectors.flatMap(({ rings }) => rings.flat());
  const map = basemap(byId("map"), airspace.states, corners.length ? corners : CONTIGUOUS);
  const shapes = sectors.map((sector) =>
    withTip(L.polygon(sector.rings.map(latLngs)), () => describe(sector)).on("click", () => change({ resource: sector.id })),
  );
  const [renderer, above] = [L.svg({ pane: pane(map, "overlays", 420) }), L.svg({ pane: pane(map, "airports", 430) })];
  const [airports, overlays] = [L.layerGroup().addTo(map), L.layerGroup().addTo(map)];
  scene = { airspace, map, shapes, renderer, above, airports, overlays };
}

function drawSectors({ outlook, layer, measure, resource }, quarter) {
  const marked = [];
  for (const sector of outlook.sectors) {
    const shape = scene.shapes[sector.row];
    if (sector.layer !== layer) {
      shape.remove();
      continue;
    }
    const name = level(outlook.reading(measure, sector, quarter));
    const weight = sector.id === resource ? 3 : name === "over" ? 1.2 : 0;
    shape.setStyle({ fillColor: INK[name], fillOpacity: 0.88, color: weight ? INK.text : INK.sea, weight: weight || 0.7 });
    shape.addTo(scene.map);
    if (weight) marked.push(shape);
  }
  for (const shape of marked) shape.bringToFront();
}

/** An airport takes the colour of its fullest rate. */
function drawAirports({ outlook, measure, resource }, quarter) {
  const rates = outlook.airports.map((rate) => ({ rate, reading: outlook.reading(measure, rate, quarter) }));
  const rank = ({ reading }) => LEVELS.indexOf(level(reading));
  rates.sort((a, b) => rank(a) - rank(b) || fullness(a.reading) - fullness(b.reading));
  const fullest = [...new Map(rates.map((each) => [each.rate.airport, each])).values()];
  const shown = fullest.filter((each) => rank(each) > 0 || resource?.startsWith(`${each.rate.airport}.`));
  shown.sort((a, b) => rank(a) - rank(b) || a.reading.aircraft - b.reading.aircraft);
  scene.airports.clearLayers();
  shown.forEach(({ rate, reading }, index) => {
    const [at] = latLngs([rate.at]);
    const name = level(reading);
    const isTight = name === "full" || name === "over";
    const look = { radius: isTight ? 5.5 : 3.5, fillColor: INK[name], fillOpacity: 1, color: INK.text, weight: 1.2 };
    withTip(L.circleMarker(at, { ...look, renderer: scene.above }), () => describe(rate))
      .on("click", () => change({ resource: rate.id }))
      .addTo(scene.airports);
    if (isTight && index >= shown.length - NAMED_AIRPORTS) placeName(at, rate.airport).addTo(scene.airports);
  });
}

function describe(resource) {
  const { outlook, time } = state;
  const read = (measure) => ratio(outlook.reading(measure, resource, outlook.quarterAt(time)));
  return [resource.id, `As planned: ${read("planned")}`, `Without holds: ${read("demand")}`];
}
