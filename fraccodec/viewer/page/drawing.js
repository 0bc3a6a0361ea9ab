// Draws curves. The last picture moves with the camera until the next one comes.
import { ask } from "./ask.js";

const [POINT, LINE, RING, CHOSEN] = [0, 1, 2, 4];
// A picture reaches this share of the window past each of its sides.
const MARGIN = 0.2;
// Kind, fill, stroke and its width, from the bottom up.
const STYLES = [
  [RING, "#d9d2b0", "#7d8570", 0.8],
  [LINE, null, "#e9d8a6", 1.1],
  [POINT, "#7fc8c0", "#14232a", 1],
  [RING + CHOSEN, "#f2c14e", "#fff6d6", 1.5],
  [LINE + CHOSEN, null, "#ff8f4d", 3],
  [POINT + CHOSEN, "#ff8f4d", "#fff", 2],
];

export class Drawing {
  busy = false;
  /** How many times finer than the source the picture is. */
  scale = 1;
  /** A point of the feature to pick out. */
  chosen = null;
  #about;
  #page;
  #shown = null;
  #asked = "";
  #waiting = false;

  constructor(about, page) {
    [this.#about, this.#page] = [about, page];
    const [west, south, east, north] = about.box;
    this.finest = about.grain / 64 || Math.max(east - west, north - south) / 2 ** 30 || 1e-9;
  }

  draw(context, camera, detail) {
    const [x, y] = camera.place(-MARGIN * innerWidth, -MARGIN * innerHeight);
    const [width, height] = [innerWidth, innerHeight].map((n) => Math.ceil(n * (1 + 2 * MARGIN)));
    const view = { part: this.#about.part, x, y, width, height, pixel: camera.pixel, detail };
    if (this.chosen) [view.chosenX, view.chosenY] = this.chosen;
    if (!this.#waiting && !camera.moving && JSON.stringify(view) !== this.#asked) this.#fetch(view);
    this.busy = this.#waiting;
    if (!this.#shown) return;
    const { picture, ...old } = this.#shown;
    const size = [old.width, old.height].map((n) => (n * old.pixel) / camera.pixel);
    const corner = camera.screen(old.x, old.y);
    context.drawImage(picture, ...corner.map((n) => Math.round(n)), ...size);
  }

  async #fetch(view) {
    [this.#asked, this.#waiting] = [JSON.stringify(view), true];
    try {
      const numbers = await ask("view", view);
      this.scale = numbers[0];
      this.#shown = { ...view, picture: paint(numbers, view) };
    } catch (error) {
      this.#page.failed(error);
    }
    this.#waiting = false;
    this.#page.redraw();
  }
}

function paint(numbers, { width, height }) {
  const paths = new Map(STYLES.map(([kind]) => [kind, new Path2D()]));
  let at = 2 + 2 * numbers[1];
  for (let k = 0; k < numbers[1]; ++k) {
    const [kind, count] = numbers.subarray(2 + 2 * k);
    const path = paths.get(kind);
    if (kind % CHOSEN === POINT) {
      path.moveTo(numbers[at] + 4, numbers[at + 1]);
      path.arc(numbers[at++], numbers[at++], 4, 0, 2 * Math.PI);
      continue;
    }
    path.moveTo(numbers[at++], numbers[at++]);
    for (let left = count - 1; left; --left) path.lineTo(numbers[at++], numbers[at++]);
  }
  const sharpness = Math.min(devicePixelRatio, 2);
  const picture = new OffscreenCanvas(width * sharpness, height * sharpness);
  const context = picture.getContext("2d");
  context.scale(sharpness, sharpness);
  context.lineJoin = context.lineCap = "round";
  for (const [kind, fill, stroke, lineWidth] of STYLES) {
    Object.assign(context, { fillStyle: fill, strokeStyle: stroke, lineWidth });
    if (fill) context.fill(paths.get(kind));
    context.stroke(paths.get(kind));
  }
  return picture;
}
