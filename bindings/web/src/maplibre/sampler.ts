// A band's heights at the pixels of the map. A pixel's height depends only on its zoom and place,
// never on the tile that asks, so tiles meet without seams.
import { refuse } from "../checks.js";
import type { Band, GridFile, Transform, View } from "../grid.js";
import { boundsOf, fromMap, lattice, near, toMap } from "./projection.js";
import type { Point, Projection } from "./projection.js";

export const TILE = 256;
// Only every so many pixels are projected, unless the whole grid covers few.
const MESH = 8;
const METRES: Partial<Record<string, number>> = {
  mm: 0.001,
  cm: 0.01,
  dm: 0.1,
  km: 1000,
  ft: 0.3048,
  usft: 1200 / 3937,
  fathom: 1.8288,
};

export class Sampler {
  readonly bounds: [number, number, number, number];
  /** The zoom at which a pixel is a sample. It need not be whole. */
  readonly sourceZoom: number;
  /** The longer side of the grid, in widths of the map. */
  readonly span: number;
  /** What a height is multiplied by to give metres upwards. */
  readonly metres: number;
  readonly #t: Transform;
  readonly #corners: [Point, Point];

  constructor(
    readonly file: GridFile,
    readonly request: { band: number; detail?: number },
    readonly projection: Projection,
  ) {
    const { rows, columns, transform, unit, bandTags } = this.band;
    this.#t = transform ?? refuse("the grid has no place. Encode it from a georeferenced file");
    this.metres = (METRES[unit ?? ""] ?? 1) * (bandTags.positive === "down" ? -1 : 1);
    const points = lattice([0, 0, columns, rows]);
    this.bounds = boundsOf(
      points.map((point) => this.#place(point)),
      projection,
    );
    const [west, south, east, north] = this.bounds;
    const [low, high] = (this.#corners = [toMap([west, north]), toMap([east, south])]);
    this.span = Math.max(high[0] - low[0], high[1] - low[1]);
    // Where samples are densest on the map, so that no tile needs many more than it has pixels.
    const onMap = (point: Point) => toMap(projection.toGlobe(this.#place(point)));
    const sizes = points.map(([column, row]) => {
      const [here, ...next] = [0, 1, 2].map((k) => onMap([column + (k & 1), row + (k >> 1)]));
      return Math.min(...next.map(([x, y]) => Math.hypot(x - here[0], y - here[1]) || Infinity));
    });
    this.sourceZoom = -Math.log2(TILE * Math.min(...sizes));
  }

  get band(): Band {
    return this.file.bands[this.request.band - 1];
  }

  /** Whether a square of the map's pixels may hold any of the grid. */
  meets(zoom: number, left: number, top: number, side: number): boolean {
    const [[west, north], [east, south]] = this.#corners;
    const world = TILE * 2 ** zoom;
    const [x, y] = [left, top].map((edge) => (edge + side / 2) / world);
    const reach = side / 2 / world + this.span / 16;
    const across = near(x, (west + east) / 2, 1);
    return across > west - reach && across < east + reach && y > north - reach && y < south + reach;
  }

  /** A square of pixels in metres, with NaN in voids and off the grid. */
  async square(zoom: number, left: number, top: number, side: number): Promise<Float32Array> {
    const heights = new Float32Array(side * side).fill(NaN);
    if (!this.meets(zoom, left, top, side)) return heights;
    const [xs, ys] = this.#positions(zoom, left, top, side);
    const { rows, columns } = this.band;
    const scale = 2 ** Math.ceil(zoom - this.sourceZoom - 0.25);
    // A grid around the globe has its two ends side by side, so each half is read by itself.
    const halves = this.projection.lonLat && this.span > 0.5 ? [columns / 2, columns] : [columns];
    for (const [half, end] of halves.entries()) {
      const start = halves[half - 1] ?? 0;
      const inside: number[] = [];
      let [x0, y0, x1, y1] = [Infinity, Infinity, 0, 0];
      for (let k = 0; k < xs.length; ++k) {
        const x = xs[k];
        const y = ys[k];
        if (!(x >= start && x < end && y >= 0 && y < rows)) continue;
        inside.push(k);
        x0 = Math.min(x0, x);
        x1 = Math.max(x1, x);
        y0 = Math.min(y0, y);
        y1 = Math.max(y1, y);
      }
      if (!inside.length) continue;
      const [column, width] = reach(x0, x1, columns, scale);
      const [row, height] = reach(y0, y1, rows, scale);
      const window = [row, column, height, width] as const;
      const view = await this.file.heights({ ...this.request, window, scale });
      for (const k of inside) {
        const found = heightAt(view, (xs[k] - 0.5 - column) * scale, (ys[k] - 0.5 - row) * scale);
        heights[k] = found * this.metres;
      }
    }
    return heights;
  }

  #place([column, row]: Point): Point {
    const t = this.#t;
    return [t[0] + column * t[1] + row * t[2], t[3] + column * t[4] + row * t[5]];
  }

  /** The column and row of each pixel, from the outer corner of the grid. */
  #positions(zoom: number, left: number, top: number, side: number): Float64Array[] {
    const { projection } = this;
    const world = TILE * 2 ** zoom;
    const mesh = this.span * world < MESH * MESH ? 1 : MESH;
    const [i0, j0] = [left, top].map((edge) => Math.floor(edge / mesh));
    const nodes = Math.ceil(side / mesh) + 2;
    const places = Array.from({ length: nodes * nodes }, (_, k): Point => {
      const [x, y] = [(i0 + (k % nodes)) * mesh, (j0 + Math.floor(k / nodes)) * mesh];
      // Far from the grid, a projection may fold back onto it.
      if (!this.meets(zoom, x - mesh, y - mesh, 2 * mesh)) return [NaN, NaN];
      const globe = fromMap([(x + 0.5) / world, (y + 0.5) / world]);
      const [east, north] = projection.fromGlobe(globe);
      return [projection.lonLat ? near(east, globe[0]) : east, north];
    });
    const t = this.#t;
    const area = t[1] * t[5] - t[2] * t[4];
    const [middle] = this.#place([this.band.columns / 2, this.band.rows / 2]);
    const [xs, ys] = [new Float64Array(side * side), new Float64Array(side * side)];
    for (let k = 0; k < xs.length; ++k) {
      const u = (left + (k % side)) / mesh - i0;
      const v = (top + Math.floor(k / side)) / mesh - j0;
      const node = Math.floor(v) * nodes + Math.floor(u);
      const blend = (axis: number) =>
        mix(
          mix(places[node][axis], places[node + 1][axis], u % 1),
          mix(places[node + nodes][axis], places[node + nodes + 1][axis], u % 1),
          v % 1,
        );
      const east = (projection.lonLat ? near(blend(0), middle) : blend(0)) - t[0];
      const north = blend(1) - t[3];
      xs[k] = (east * t[5] - north * t[2]) / area;
      ys[k] = (north * t[1] - east * t[4]) / area;
    }
    return [xs, ys];
  }
}

export function mix(from: number, to: number, share: number): number {
  return share ? from + (to - from) * share : from;
}

/** The start and length of a window with two outputs to spare on each side of `low` to `high`. */
function reach(low: number, high: number, length: number, scale: number): [number, number] {
  const step = Math.max(1, 1 / scale);
  const start = Math.max(0, Math.floor((low - 0.5 - 2 / scale) / step) * step);
  const end = Math.min(length, Math.ceil((high - 0.5 + 2 / scale) / step) * step + 1);
  return [start, end - start];
}

/** Catmull-Rom, whose slopes have no steps for a hillshade to show; beside a void, the nearest. */
function heightAt({ width, height, values }: View<Float64Array>, x: number, y: number): number {
  const at = (i: number, j: number) =>
    values[Math.min(Math.max(j, 0), height - 1) * width + Math.min(Math.max(i, 0), width - 1)];
  const [i, j] = [Math.floor(x), Math.floor(y)];
  const row = (k: number) => cubic(at(i - 1, k), at(i, k), at(i + 1, k), at(i + 2, k), x - i);
  const smooth = cubic(row(j - 1), row(j), row(j + 1), row(j + 2), y - j);
  return Number.isNaN(smooth) ? at(Math.round(x), Math.round(y)) : smooth;
}

function cubic(a: number, b: number, c: number, d: number, t: number): number {
  return b + 0.5 * t * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)));
}
