// ?terrain=URL and ?curves=URL show other files.
import { addFrac } from "fraccodec/maplibre";
import { Map, NavigationControl } from "maplibre-gl";

const element = (id) => document.getElementById(id);
const ground = { id: "ground", type: "background", paint: { "background-color": "#e4d3b0" } };
const sky = { "sky-color": "#8db8e0", "horizon-color": "#f3eee2" };
const style = { version: 8, sources: {}, layers: [ground], sky };
export const map = new Map({ container: "map", style, maxPitch: 75 });
map.addControl(new NavigationControl({ visualizePitch: true }));
let terrain, curves;

async function show(query) {
  for (const added of [terrain, curves]) added?.remove();
  terrain = curves = undefined;
  map.jumpTo({ pitch: 0, bearing: 0 });
  if (query.has("terrain")) {
    terrain = await addFrac(map, query.get("terrain"), { terrain: true, fit: true });
    map.setPaintProperty(terrain.layers[0], "hillshade-shadow-color", "#4a2f35");
    map.setPaintProperty(terrain.layers[0], "hillshade-highlight-color", "#fff3d6");
    map.setPaintProperty(terrain.layers[0], "hillshade-accent-color", "#a5603a");
    map.jumpTo({ pitch: 55, bearing: -20, zoom: map.getZoom() + 0.9 });
  }
  if (query.has("curves")) curves = await addFrac(map, query.get("curves"), { fit: !terrain });
  map.setPaintProperty("ground", "background-color", terrain ? "#e4d3b0" : "#eef4f6");
}

function report(error) {
  element("found").textContent = error.message;
}

async function choose(query) {
  element("sample").disabled = true;
  await show(new URLSearchParams(query)).catch(report);
  element("sample").disabled = false;
}

map.on("error", ({ error }) => report(error));
map.on("zoom", () => (element("note").hidden = !(map.getZoom() > terrain?.sourceZoom)));
map.on("click", ({ point, lngLat }) => {
  const around = [point.sub({ x: 3, y: 3 }), point.add({ x: 3, y: 3 })];
  const [feature] = curves ? map.queryRenderedFeatures(around, { layers: curves.layers }) : [];
  const rows = Object.entries(feature?.properties ?? {}).map((pair) => pair.join(": "));
  if (terrain) rows.unshift(`${map.queryTerrainElevation(lngLat).toFixed(1)} m`);
  const place = `${lngLat.lat.toFixed(6)}, ${lngLat.lng.toFixed(6)}`;
  element("found").textContent = [place, ...rows].join("\n");
});
element("sample").addEventListener("change", ({ target }) => choose(target.value));
choose(location.search || element("sample").value);
