// A Leaflet map with no tiles: the states, in an equal-area projection centred on what is to be shown.

import { colour, element } from "./dom.js";

const RADIANS = Math.PI / 180;
const { sin, cos, asin, atan2, sqrt, hypot } = Math;

/** The corners of the contiguous states, as (longitude, latitude). */
export const CONTIGUOUS = [[-124.7, 48.4], [-124.4, 40.4], [-97.4, 25.8], [-80.4, 24.6], [-67, 45], [-68.5, 47.4]];

export const latLngs = (line) => line.map(([lon, lat]) => [lat, lon]);

/** Leaflet would read a string as HTML, so every tooltip goes through here. */
export function withTip(layer, lines) {
  const content = () => {
    const [title, ...rest] = lines();
    return element("div", {}, element("b", {}, title), rest.map((line) => line && element("div", {}, line)));
  };
  return layer.bindTooltip(content, { sticky: true, opacity: 1 });
}

/** The map fits `points`, and keeps them fitted as it is resized until the user moves it. */
export function basemap(container, states, points, options = {}) {
  const centre = L.latLngBounds(latLngs(points)).getCenter();
  const crs = L.extend({}, L.CRS.Earth, {
    infinite: true,
    wrapLng: undefined,
    projection: azimuthal(centre),
    transformation: new L.Transformation(0.2, 0.5, -0.2, 0.5),
  });
  const map = L.map(container, {
    crs, preferCanvas: true, attributionControl: false, zoomSnap: 0, minZoom: 2, maxZoom: 9, ...options,
  });
  const extent = L.bounds(latLngs(points).map((point) => map.project(point, 0)));
  let moved = false;
  const fit = () => {
    const room = map.getSize().subtract([24, 24]).unscaleBy(extent.getSize());
    map.setView(map.unproject(extent.getCenter(), 0), Math.log2(Math.max(1, Math.min(room.x, room.y))), { animate: false });
  };
  fit();
  for (const gesture of ["pointerdown", "wheel"]) container.addEventListener(gesture, () => (moved = true), { passive: true });
  const resizing = new ResizeObserver(() => {
    map.invalidateSize();
    if (!moved) fit();
  });
  resizing.observe(container);
  map.on("unload", () => resizing.disconnect());

  const land = topojson.feature(states, states.objects.nation);
  const still = (name, zIndex) => ({ renderer: L.canvas({ pane: pane(map, name, zIndex) }), interactive: false });
  L.geoJSON(land, { ...still("land", 300), stroke: false, fillColor: colour("land"), fillOpacity: 1 }).addTo(map);
  const lines = { ...still("borders", 410), color: colour("border-line"), fill: false };
  L.geoJSON(topojson.mesh(states), { ...lines, weight: 0.7 }).addTo(map);
  L.geoJSON(land, { ...lines, weight: 1.1 }).addTo(map);
  return map;
}

/** A layer of the map. Clicks pass through it, except on its SVG shapes. */
export function pane(map, name, zIndex) {
  Object.assign(map.createPane(name).style, { zIndex, pointerEvents: "none" });
  return name;
}

/** Lambert's azimuthal equal-area projection of the unit sphere. */
function azimuthal(centre) {
  const [sin0, cos0] = [sin(centre.lat * RADIANS), cos(centre.lat * RADIANS)];
  return {
    project({ lat, lng }) {
      const [north, east] = [lat * RADIANS, (lng - centre.lng) * RADIANS];
      const scale = sqrt(2 / Math.max(1e-9, 1 + sin0 * sin(north) + cos0 * cos(north) * cos(east)));
      return L.point(scale * cos(north) * sin(east), scale * (cos0 * sin(north) - sin0 * cos(north) * cos(east)));
    },
    unproject({ x, y }) {
      const radius = hypot(x, y) || 1e-12;
      const arc = 2 * asin(Math.min(1, radius / 2));
      const north = asin(cos(arc) * sin0 + (y * sin(arc) * cos0) / radius);
      const east = atan2(x * sin(arc), radius * cos0 * cos(arc) - y * sin0 * sin(arc));
      return L.latLng(north / RADIANS, centre.lng + east / RADIANS);
    },
  };
}
