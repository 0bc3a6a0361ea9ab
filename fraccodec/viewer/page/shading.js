// Heights to colours: a tint for the height, under a light from the north-west.

const LAND = ["5f8f68", "8fae78", "cfcb92", "dcb983", "c4936c", "b9a094", "f1ede8"];
const SEA = ["1d3f6b", "2f6694", "5b9bbd", "a9d3dd"];
const SHADES = 1024;
// The slope that the typical ground of the whole file is drawn with, whatever its true one.
const TYPICAL_SLOPE = 0.42;

function blend(colours, share) {
  const place = share * (colours.length - 1);
  const k = Math.min(Math.floor(place), colours.length - 2);
  return [0, 2, 4].map((at) => {
    const [from, to] = [k, k + 1].map((n) => parseInt(colours[n].slice(at, at + 2), 16));
    return from + (to - from) * (place - k);
  });
}

export class Shading {
  #about;
  #tints = new Uint8ClampedArray(SHADES * 4);
  #slopes;

  /** `steps` are east and north from one column to the next, and then from row to row. */
  constructor(about, steps) {
    this.#about = about;
    const { low, span, depths, seaLevel } = about;
    const zero = depths ? 1 + low / span : -low / span;
    const shore = seaLevel && zero >= 0 ? Math.min(zero, 1) : -1;
    for (let k = 0; k < SHADES; ++k) {
      const up = depths ? 1 - k / (SHADES - 1) : k / (SHADES - 1);
      const floor = Math.max(shore, 0);
      const tint =
        up <= shore
          ? blend(SEA, shore ? 1 - (shore - up) / Math.max(shore, 0.1) : 1)
          : blend(LAND, (up - floor) / (1 - floor));
      this.#tints.set([...tint, 255], k * 4);
    }
    const [a, d, b, e] = steps;
    const area = a * e - b * d;
    const size = (depths ? -1 : 1) * Math.sign(area) * Math.sqrt(Math.abs(area));
    this.#slopes = [e, -d, -b, a].map((term) => term / size);
  }

  legend() {
    return new ImageData(this.#tints, SHADES);
  }

  /** The picture of a tile's heights, but for their outermost ring. */
  shade(heights, level) {
    const { side, rim, rise, levels } = this.#about;
    const width = side + 2 * rim;
    // Ground is steeper when measured over shorter steps, so the exaggeration eases towards 1:1.
    const eased = 2 ** (level - levels[0] - 0.2 * (Math.min(level, 0) - levels[0]));
    const [xx, xy, yx, yy] = this.#slopes.map((term) => (term * eased * TYPICAL_SLOPE) / rise);
    const image = new ImageData(width - 2, width - 2);
    const [pixels, tints] = [image.data, this.#tints];
    for (let y = 1, out = 0; y < width - 1; ++y) {
      for (let k = y * width + 1, end = k + width - 2; k < end; ++k, out += 4) {
        const height = heights[k];
        if (Number.isNaN(height)) continue;
        const across = rising(heights[k - 1], height, heights[k + 1]);
        const down = rising(heights[k - width], height, heights[k + width]);
        const east = xx * across + xy * down;
        const north = yx * across + yy * down;
        // 0 on flat ground. Shadows are cool and highlights warm.
        const light = (1 + 0.62 * (east - north)) / Math.sqrt(1 + east * east + north * north) - 1;
        const dark = light < 0 ? -light / (0.75 - 0.55 * light) : 0;
        const bright = light > 0 ? light * 1.35 : 0;
        const tint = 4 * Math.ceil((height < 0 ? 0 : height > 1 ? 1 : height) * (SHADES - 1));
        const kept = 1 - Math.min(dark, 1) - bright;
        pixels[out] = tints[tint] * kept + 30 * dark + 255 * bright;
        pixels[out + 1] = tints[tint + 1] * kept + 34 * dark + 248 * bright;
        pixels[out + 2] = tints[tint + 2] * kept + 56 * dark + 222 * bright;
        pixels[out + 3] = 255;
      }
    }
    return image;
  }
}

/** The central difference; one-sided beside a void. */
function rising(before, middle, after) {
  const both = (after - before) / 2;
  return Number.isNaN(both) ? after - middle || middle - before || 0 : both;
}
