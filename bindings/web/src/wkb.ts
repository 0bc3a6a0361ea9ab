// The core's little-endian ISO WKB as GeoJSON.
import type { Geometry, Position } from "geojson";

const TYPES = [
  "",
  "Point",
  "LineString",
  "Polygon",
  "MultiPoint",
  "MultiLineString",
  "MultiPolygon",
  "GeometryCollection",
];
const WITH_Z = 1000;

export function geometryOf(wkb: Uint8Array): Geometry {
  const data = new DataView(wkb.buffer, wkb.byteOffset, wkb.length);
  let at = 0;
  const count = () => data.getUint32((at += 4) - 4, true);
  const real = () => data.getFloat64((at += 8) - 8, true);

  function list<T>(item: () => T): T[] {
    const items = [];
    for (let left = count(); left; --left) items.push(item());
    return items;
  }

  function geometry(): { type: string; coordinates?: unknown; geometries?: unknown } {
    ++at;
    const code = count();
    const type = TYPES[code % WITH_Z];
    const position = (): Position => (code > WITH_Z ? [real(), real(), real()] : [real(), real()]);
    switch (type) {
      case "Point": {
        const point = position();
        return { type, coordinates: Number.isNaN(point[0]) ? [] : point };
      }
      case "LineString":
        return { type, coordinates: list(position) };
      case "Polygon":
        return { type, coordinates: list(() => list(position)) };
      case "GeometryCollection":
        return { type, geometries: list(geometry) };
      default:
        return { type, coordinates: list(() => geometry().coordinates) };
    }
  }

  return geometry() as Geometry;
}
