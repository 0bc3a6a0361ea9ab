// Tiles of terrain for the whole globe, as MapLibre has no notion of a void.
//
// A void takes the height of the tile one zoom out, plus the amount by which the ground near it
// differs from that tile. So the fill meets the ground at every zoom, and settles further off.
import { mix, TILE, type Sampler } from "./sampler.js";

// How far the ground draws the fill to itself, in pixels.
const REACH = 6;
// A tile is filled this far past its edges, which is as far as its four children need.
const MARGIN = REACH + 4;
const SIDE = TILE + 2 * (MARGIN + REACH);
const EDGE = MARGIN + REACH;
const KEPT_TILES = 64;
// The fill is level once the whole grid is smaller than this, in pixels.
const FEWEST_PIXELS = 4;

export class Terrain {
  readonly #tiles = new Map<string, Promise<Float32Array>>();
  #level?: Promise<number>;

  /** With `voidHeight`, voids are simply at that height. */
  constructor(
    readonly sampler: Sampler,
    readonly voidHeight?: number,
  ) {}

  /** In the Terrarium encoding. */
  async pixels(zoom: number, x: number, y: number): Promise<Uint8ClampedArray<ArrayBuffer>> {
    const heights = await this.#tile(zoom, x, y);
    const pixels = new Uint8ClampedArray(TILE * TILE * 4);
    const words = new DataView(pixels.buffer);
    for (let k = 0; k < TILE * TILE; ++k) {
      const height = heights[(Math.floor(k / TILE) + EDGE) * SIDE + (k % TILE) + EDGE];
      const code = Math.min(Math.max(Math.round((height + 32768) * 256), 0), 0xffffff);
      words.setUint32(4 * k, code * 256 + 255);
    }
    return pixels;
  }

  #tile(zoom: number, x: number, y: number): Promise<Float32Array> {
    const key = [zoom, x, y].join();
    const tile = this.#tiles.get(key) ?? this.#filled(zoom, x, y);
    this.#tiles.delete(key);
    this.#tiles.set(key, tile);
    tile.catch(() => this.#tiles.delete(key));
    for (const old of this.#tiles.keys()) {
      if (this.#tiles.size > KEPT_TILES) this.#tiles.delete(old);
    }
    return tile;
  }

  async #filled(zoom: number, x: number, y: number): Promise<Float32Array> {
    if (zoom < 0 || this.sampler.span * TILE * 2 ** zoom < FEWEST_PIXELS) {
      return new Float32Array(SIDE * SIDE).fill(this.voidHeight ?? (await this.#farLevel()));
    }
    const heights = await this.sampler.square(zoom, x * TILE - EDGE, y * TILE - EDGE, SIDE);
    if (!heights.includes(NaN)) return heights;
    const { voidHeight } = this;
    if (voidHeight !== undefined) return heights.map((h) => (Number.isNaN(h) ? voidHeight : h));
    const fill = doubled(await this.#tile(zoom - 1, x >> 1, y >> 1), x & 1, y & 1);
    const known = heights.map((height) => Number(!Number.isNaN(height)));
    if (!known.includes(1)) return fill;
    const gaps = spread(
      heights.map((height, k) => height - fill[k] || 0),
      WEIGHTS,
    );
    const weights = spread(known, WEIGHTS);
    const nearness = spread(known, FADE, true);
    return heights.map((height, k) => {
      if (known[k]) return height;
      return weights[k] ? fill[k] + (nearness[k] * gaps[k]) / weights[k] : fill[k];
    });
  }

  /** The mean height along the grid's edges and its voids'. */
  #farLevel(): Promise<number> {
    const { file, request, band, metres } = this.sampler;
    const scale = 2 ** Math.min(0, Math.floor(Math.log2(TILE / Math.max(band.rows, band.columns))));
    this.#level ??= file.heights({ ...request, scale }).then(({ width, values }) => {
      const rim = values.filter((height, k) => {
        const around = values[k - 1] + values[k + 1] + values[k - width] + values[k + width];
        return !Number.isNaN(height) && (Number.isNaN(around) || (k + 1) % width < 2);
      });
      return (metres * rim.reduce((sum, height) => sum + height, 0)) / rim.length || 0;
    });
    this.#level.catch(() => (this.#level = undefined));
    return this.#level;
  }
}

/** One quarter of a tile, at the next zoom. */
function doubled(parent: Float32Array, right: number, lower: number): Float32Array {
  const place = (pixel: number, half: number) => (half * TILE + pixel - EDGE - 0.5) / 2 + EDGE;
  return parent.map((_, k) => {
    const u = place(k % SIDE, right);
    const v = place(Math.floor(k / SIDE), lower);
    const at = Math.floor(v) * SIDE + Math.floor(u);
    const upper = mix(parent[at], parent[at + 1], u % 1);
    return mix(upper, mix(parent[at + SIDE], parent[at + SIDE + 1], u % 1), v % 1);
  });
}

// By distance along one axis: how much of the gap is closed, and which ground it is taken from.
const FADE = Float32Array.from({ length: 2 * REACH + 1 }, (_, k) =>
  Math.min(1, (REACH + 1 - Math.abs(k - REACH)) / REACH),
);
const WEIGHTS = FADE.map((share) => share ** 4);

/** The sum, or the greatest, of the weighted values around each pixel at least REACH inside. */
function spread(values: Float32Array, taps: Float32Array, greatest = false): Float32Array {
  for (const step of [1, SIDE]) {
    const totals = new Float32Array(values.length);
    for (let k = REACH * step; k < values.length - REACH * step; ++k) {
      let total = 0;
      for (let n = -REACH; n <= REACH; ++n) {
        const term = taps[n + REACH] * values[k + n * step];
        total = greatest ? Math.max(total, term) : total + term;
      }
      totals[k] = total;
    }
    values = totals;
  }
  return values;
}
