// Draws a grid from tiles. Until a tile comes, a coarser one stands in for it.
import { ask } from "./ask.js";
import { clamp } from "./camera.js";
import { Shading } from "./shading.js";

const KEPT_TILES = 600;
const REQUESTS_AT_ONCE = 4;

export class Relief {
  busy = true;
  level = 0;
  #about;
  #page;
  #tiles = new Map();
  #asked = new Set();

  constructor(about, page) {
    [this.#about, this.#page] = [about, page];
    const [a, b, , d, e] = about.transform;
    this.shading = new Shading(about, [a * about.aspect, d, b * about.aspect, e]);
    this.sample = Math.sqrt(Math.abs((a * e - b * d) * about.aspect));
    this.finest = this.sample / 2 ** about.levels[1];
  }

  /** How many times finer than the source the picture is. */
  get scale() {
    return 2 ** this.level;
  }

  draw(context, camera, detail) {
    const { transform, aspect, levels, rows, columns, side } = this.#about;
    const [a, b, c, d, e, f] = transform;
    const finer = Math.log2((this.sample / camera.pixel) * Math.min(devicePixelRatio, 2));
    // Real samples are stretched a little further than others before the next level is taken.
    const wanted = finer > 0 && finer < 0.6 ? 0 : Math.ceil(finer - 0.3);
    const level = (this.level = clamp(wanted, ...levels));
    const steps = [a * aspect, -d, b * aspect, -e].map((term) => term / camera.pixel);
    const toScreen = new DOMMatrix([...steps, ...camera.screen(c, f)]);
    const toGrid = toScreen.inverse();
    const corners = [0, innerWidth].flatMap((x) =>
      [0, innerHeight].map((y) => toGrid.transformPoint({ x, y })),
    );
    const [[left, right], [top, bottom]] = Object.entries({ x: columns, y: rows }).map(([axis, n]) => {
      const edges = corners.map((corner) => clamp(corner[axis], 0, n));
      return [Math.min(...edges), Math.max(...edges)];
    });
    // The pixels of tiles count from the first one in view, as a canvas works in float32.
    const pixelAt = (edge) => (edge - 0.5) * this.scale + 0.5;
    const tileAt = (edge) => Math.max(level > 0 ? -1 : 0, Math.floor(pixelAt(edge) / side));
    const [x0, y0, x1, y1] = [left, top, right, bottom].map(tileAt);
    const corner = (tile) => (tile * side - 0.5) / this.scale + 0.5;
    const local = toScreen.translate(corner(x0), corner(y0)).scale(1 / this.scale);
    context.transform(local.a, local.b, local.c, local.d, local.e, local.f);
    context.beginPath();
    const size = [right - left, bottom - top].map((n) => n * this.scale);
    context.rect(pixelAt(left) - x0 * side, pixelAt(top) - y0 * side, ...size);
    context.clip();

    const missing = [];
    for (let y = y0; y <= y1; ++y) {
      for (let x = x0; x <= x1; ++x) {
        const tile = { level, x, y, detail: level > 0 ? detail : 0 };
        if (!this.#paint(context, tile, (x - x0) * side, (y - y0) * side)) missing.push(tile);
      }
    }
    this.busy = missing.length > 0;
    const far = ({ x, y }) => Math.hypot(x - (x0 + x1) / 2, y - (y0 + y1) / 2);
    for (const tile of missing.sort((one, other) => far(one) - far(other))) this.#fetch(tile);
  }

  /** Paints the best picture at hand, and tells whether it is the right one. */
  #paint(context, { level, x, y, detail }, left, top) {
    const { side, levels } = this.#about;
    for (let up = 0; up <= level - levels[0]; ++up) {
      const [px, py] = [x, y].map((n) => Math.max(n >> up, level > up ? -1 : 0));
      const key = [level - up, px, py].join();
      const held = this.#tiles.get(key);
      if (!held) continue;
      this.#tiles.delete(key);
      this.#tiles.set(key, held);
      // Half a pixel of overlap hides the hairline between two pictures.
      const start = (n, parent) => (n * side - 1) / 2 ** up + 1.5 - parent * side;
      const cut = (side + 1) / 2 ** up;
      const target = [left - 0.5, top - 0.5, side + 1, side + 1];
      context.drawImage(held.picture, start(x, px), start(y, py), cut, cut, ...target);
      return !up && held.detail === detail;
    }
    return false;
  }

  async #fetch(tile) {
    const key = [tile.level, tile.x, tile.y].join();
    if (this.#asked.has(key) || this.#asked.size >= REQUESTS_AT_ONCE) return;
    this.#asked.add(key);
    let image = new ImageData(1, 1);
    try {
      const heights = await ask("view", { ...tile, part: this.#about.part });
      image = this.shading.shade(heights, tile.level);
    } catch (error) {
      this.#page.failed(error);
    }
    this.#tiles.set(key, { picture: await createImageBitmap(image), detail: tile.detail });
    for (const [old, { picture }] of this.#tiles) {
      if (this.#tiles.size <= KEPT_TILES) break;
      picture.close();
      this.#tiles.delete(old);
    }
    this.#asked.delete(key);
    this.#page.redraw();
  }
}
