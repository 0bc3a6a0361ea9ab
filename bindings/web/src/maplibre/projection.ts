// A file's coordinates to and from the map's.
import proj4 from "proj4";

import { FracError } from "../errors.js";

export type Point = [number, number];

export interface Projection {
  lonLat: boolean;
  /** Both give NaN where the system has no place. */
  toGlobe(point: Point): Point;
  fromGlobe(point: Point): Point;
}

const BUILT_IN = /^EPSG:(4326|3857|32[67](0[1-9]|[1-5]\d|60))$/;
let codes: Promise<Partial<Record<string, string>>> | undefined;

async function definitionOf(crs: string): Promise<string | undefined> {
  if (crs === "OGC:CRS84") return "EPSG:4326";
  if (BUILT_IN.test(crs) || !/^\w+:\w+$/.test(crs)) return crs;
  codes ??= fetch(new URL("./systems.json", import.meta.url))
    .then((response) => response.json() as Promise<Record<string, string>>)
    .catch((cause: unknown) => {
      codes = undefined;
      const message = "cannot load systems.json. Serve it beside the scripts, or give crs";
      throw new FracError("read-failed", message, { cause });
    });
  return (await codes)[crs];
}

export async function projectionOf(crs: string | undefined): Promise<Projection> {
  const remedy = "Give the option crs, as an EPSG code, WKT or a PROJ string";
  if (!crs) throw new FracError("bad-request", `the file names no coordinate system. ${remedy}`);
  const definition = await definitionOf(crs);
  try {
    const system = new proj4.Proj(definition ?? "");
    const converter = proj4(system, "EPSG:4326");
    const safely = (way: "forward" | "inverse") => (point: Point): Point => {
      try {
        const [x, y] = converter[way](point);
        return Number.isFinite(x + y) ? [x, y] : [NaN, NaN];
      } catch {
        return [NaN, NaN];
      }
    };
    const lonLat = (system as { projName?: string }).projName === "longlat";
    // proj4 would wrap longitudes past 180, and so tear a line that crosses it.
    const same = (point: Point) => point;
    if (definition === "EPSG:4326") return { lonLat, toGlobe: same, fromGlobe: same };
    return { lonLat, toGlobe: safely("forward"), fromGlobe: safely("inverse") };
  } catch (cause) {
    const message = `proj4 does not know the coordinate system ${crs.slice(0, 60)}. ${remedy}`;
    throw new FracError("unsupported", message, { cause });
  }
}

const RADIANS = Math.PI / 180;
export const TOP_LATITUDE = 85.0511287798066;

/** Web Mercator, from 0 to 1 eastwards and southwards. */
export function toMap([lon, lat]: Point): Point {
  const held = Math.min(Math.max(lat, -TOP_LATITUDE), TOP_LATITUDE);
  return [lon / 360 + 0.5, 0.5 - Math.asinh(Math.tan(held * RADIANS)) / (2 * Math.PI)];
}

export function fromMap([x, y]: Point): Point {
  return [(x - 0.5) * 360, Math.atan(Math.sinh((0.5 - y) * 2 * Math.PI)) / RADIANS];
}

/** `value`, moved by whole turns to lie nearest `middle`. */
export function near(value: number, middle: number, turn = 360): number {
  return value - turn * Math.round((value - middle) / turn);
}

/** Points all over a box, as the extremes of its image need not be on its rim. */
export function lattice([west, south, east, north]: readonly number[], steps = 16): Point[] {
  const shares = Array.from({ length: steps + 1 }, (_, k) => k / steps);
  return shares.flatMap((v) =>
    shares.map((u): Point => [west + u * (east - west), south + v * (north - south)]),
  );
}

export function boxOf(points: Point[]): [number, number, number, number] {
  const known = points.filter(([x, y]) => Number.isFinite(x + y));
  const [xs, ys] = [0, 1].map((axis) => known.map((point) => point[axis]));
  return [Math.min(...xs), Math.min(...ys), Math.max(...xs), Math.max(...ys)];
}

/** The longitudes and latitudes around `points`. The east passes 180 if they cross it. */
export function boundsOf(points: Point[], projection: Projection): [number, number, number, number] {
  let places = points.map((point) => projection.toGlobe(point));
  const [middle] = places[places.length >> 1];
  places = places.map(([lon, lat], k) => [
    near(lon, projection.lonLat ? points[k][0] : middle || 0),
    Math.min(Math.max(lat, -TOP_LATITUDE), TOP_LATITUDE),
  ]);
  const bounds = boxOf(places);
  if (!Number.isFinite(bounds[0])) {
    throw new FracError("bad-request", "the file lies nowhere on the globe. Check its crs");
  }
  // Around a pole, the points leave a gap where there is none.
  if (!projection.lonLat && bounds[2] - bounds[0] > 300) [bounds[0], bounds[2]] = [-180, 180];
  return bounds;
}
