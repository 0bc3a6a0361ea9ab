import { addProtocol, type GeoJSONSource, type LayerSpecification, type Map } from "maplibre-gl";

import { checkKeys, refuse } from "../checks.js";
import type { Box, Layer } from "../curves.js";
import type { Band } from "../grid.js";
import { ask } from "./client.js";
import type { Reading } from "./worker.js";

export interface Options extends Reading {
  /** Of the source, and the start of its layers' ids. */
  id?: string;
  /** false adds only the source, for layers of your own. */
  layers?: boolean;
  /** The layer of the map that the new ones go under. */
  before?: string;
  /** Raises a grid in 3D, exaggerated by this. */
  terrain?: number | boolean;
  /** Moves the map to the file. */
  fit?: boolean;
  attribution?: string;
}

export interface Added {
  kind: "grid" | "curves";
  id: string;
  /** The ids of the layers that were added. */
  layers: string[];
  /** In longitude and latitude. */
  bounds: Box;
  band?: Band;
  layer?: Layer;
  /** Past this zoom of the map, a grid's detail is synthetic. */
  sourceZoom?: number;
  /** Removes the sources and every layer on them, and closes the file. */
  remove(): void;
}

const OWN_KEYS = ["id", "layers", "before", "terrain", "fit", "attribution"];
const READING_KEYS = ["band", "layer", "crs", "detail", "voidHeight", "headers", "credentials"];
const PROTOCOL = "frac";
// Tiles go on for so many zooms past the source's resolution.
const SYNTHETIC_ZOOMS = 3;
const EQUATOR_METRES = 40_075_017;
const COLOUR = "#1f6f8b";
let count = 0;

/** Adds a grid as a `raster-dem` source with a hillshade, or curves as a GeoJSON source. */
export async function addFrac(
  map: Map,
  input: string | URL | Blob,
  options: Options = {},
): Promise<Added> {
  checkKeys(options, [...OWN_KEYS, ...READING_KEYS]);
  const key = ++count;
  const { id = `frac-${key}`, before, terrain, attribution = "" } = options;
  const file = input instanceof Blob ? input : new URL(input, document.baseURI).href;
  const [about] = await Promise.all([ask("open", key, file, options), styled(map)]);
  const sources: string[] = [];
  let unfollow = () => {};
  function remove(): void {
    unfollow();
    if (sources.includes(map.getTerrain()?.source ?? "")) map.setTerrain(null);
    for (const layer of map.getLayersOrder()) {
      if (sources.includes(map.getLayer(layer)?.source ?? "")) map.removeLayer(layer);
    }
    for (const source of sources.splice(0)) if (map.getSource(source)) map.removeSource(source);
    void ask("close", key);
  }

  try {
    if (map.getSource(id)) refuse(`the map has a source "${id}" already. Give another id`);
    if (options.fit) map.fitBounds([...about.bounds], { animate: false, padding: 24, maxZoom: 21 });
    if (about.kind === "grid") {
      addProtocol(PROTOCOL, async ({ url }) => {
        const [owner, zoom, x, y] = url.split("/").slice(-4).map(Number);
        return { data: await ask("tile", owner, zoom, x, y) };
      });
      // MapLibre shades less finely from a source that it also raises.
      sources.push(...(terrain ? [id, `${id}-terrain`] : [id]));
      for (const source of sources) {
        // It has no bounds, as MapLibre would drop to sea level at them.
        map.addSource(source, {
          type: "raster-dem",
          encoding: "terrarium",
          tiles: [`${PROTOCOL}://tiles/${key}/{z}/{x}/{y}`],
          tileSize: 256,
          maxzoom: Math.min(Math.max(Math.ceil(about.sourceZoom) + SYNTHETIC_ZOOMS, 0), 22),
          attribution,
        });
      }
      if (terrain) map.setTerrain({ source: sources[1], exaggeration: Number(terrain) });
    } else {
      if (terrain) refuse("the file holds curves, which cannot be terrain. Leave out terrain");
      sources.push(id);
      const data = { type: "FeatureCollection" as const, features: [] };
      map.addSource(id, { type: "geojson", data, attribution, maxzoom: 22 });
      const load = loader(map, id, key);
      await load();
      const follow = () => void load().catch((error: unknown) => map.fire("error", { error }));
      map.on("moveend", follow);
      unfollow = () => void map.off("moveend", follow);
    }
    const layers = options.layers === false ? [] : layersFor(about.kind, id);
    for (const layer of layers) map.addLayer(layer, before);
    // A map's zoom counts tiles of 512 pixels.
    const zoom = about.kind === "grid" ? { sourceZoom: about.sourceZoom - 1 } : {};
    return { ...about, ...zoom, id, layers: layers.map((layer) => layer.id), remove };
  } catch (error) {
    remove();
    throw error;
  }
}

/** `isStyleLoaded` would wait for every tile as well. */
async function styled(map: Map): Promise<void> {
  while (!map.getStyle()) await map.once("styledata");
}

/** Gives a function that fills the source for the map's view, unless it suits that already. */
function loader(map: Map, id: string, key: number): () => Promise<void> {
  let held: { box: Box; zoom: number } | undefined;
  return async () => {
    const [west, south, east, north] = map.getBounds().toArray().flat();
    const zoom = Math.ceil(map.getZoom());
    if (held?.zoom === zoom) {
      const { box } = held;
      if (box[0] <= west && box[1] <= south && box[2] >= east && box[3] >= north) return;
    }
    const [wide, high] = [(east - west) / 2, (north - south) / 2];
    const box: Box = [west - wide, Math.max(south - high, -90), east + wide, Math.min(north + high, 90)];
    const wanted = (held = { box, zoom });
    const metres = (EQUATOR_METRES * Math.cos((map.getCenter().lat * Math.PI) / 180)) / 512 / 2 ** zoom;
    const json = await ask("features", key, box, metres).catch((error: unknown) => {
      held = undefined;
      throw error;
    });
    if (held !== wanted) return;
    const url = URL.createObjectURL(json);
    // MapLibre's own worker fetches and parses it, which keeps that off this thread too.
    await map.getSource<GeoJSONSource>(id)?.setData(url);
    // Before version 6, setData gives no promise of when it has been read.
    setTimeout(() => URL.revokeObjectURL(url), 10_000);
  };
}

function layersFor(kind: Added["kind"], source: string): LayerSpecification[] {
  if (kind === "grid") return [{ id: `${source}-hillshade`, type: "hillshade", source }];
  return [
    {
      id: `${source}-fill`,
      type: "fill",
      source,
      filter: ["==", "$type", "Polygon"],
      paint: { "fill-color": COLOUR, "fill-opacity": 0.25 },
    },
    { id: `${source}-line`, type: "line", source, paint: { "line-color": COLOUR } },
    {
      id: `${source}-point`,
      type: "circle",
      source,
      filter: ["==", "$type", "Point"],
      paint: { "circle-color": COLOUR, "circle-radius": 4 },
    },
  ];
}
