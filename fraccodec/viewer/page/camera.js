// What part of the file is on the screen, and the gestures that change it.

const CLICK_PIXELS = 4;
const EASING_MS = 60;
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

/** `x` and `y` are in the middle of the screen, and a CSS pixel is `pixel` units of y high. */
export class Camera {
  x = 0;
  y = 0;
  pixel = 1;
  box = [0, 0, 1, 1];
  aspect = 1;
  finest = 0;
  #goal = null;

  get moving() {
    return this.#goal !== null;
  }

  place(left, top) {
    const x = this.x + ((left - innerWidth / 2) * this.pixel) / this.aspect;
    return [x, this.y - (top - innerHeight / 2) * this.pixel];
  }

  screen(x, y) {
    const left = innerWidth / 2 + ((x - this.x) * this.aspect) / this.pixel;
    return [left, innerHeight / 2 - (y - this.y) / this.pixel];
  }

  /** The pixel at which the whole file shows, beside a panel so wide. */
  whole(panel = 0) {
    const [west, south, east, north] = this.box;
    const wide = ((east - west) * this.aspect) / (innerWidth - panel);
    return 1.08 * Math.max(wide, (north - south) / innerHeight) || 1e-3;
  }

  fit() {
    const [west, south, east, north] = this.box;
    const panel = innerWidth > 760 ? 306 : 0;
    this.#goal = null;
    this.pixel = this.whole(panel);
    this.x = (west + east) / 2 - ((panel / 2) * this.pixel) / this.aspect;
    this.y = (south + north) / 2;
  }

  /** The file never leaves the screen. */
  pan(right, down) {
    const [west, south, east, north] = this.box;
    const [wide, high] = [innerWidth / this.aspect, innerHeight].map((n) => 0.4 * n * this.pixel);
    this.x = clamp(this.x - (right * this.pixel) / this.aspect, west - wide, east + wide);
    this.y = clamp(this.y + down * this.pixel, south - high, north + high);
  }

  zoom(factor, at = [innerWidth / 2, innerHeight / 2], eased = true) {
    const pixel = this.limited((this.#goal?.pixel ?? this.pixel) / factor);
    this.#goal = eased ? { pixel, at, time: performance.now() } : null;
    if (!eased) this.#zoomTo(pixel, at);
  }

  limited(pixel) {
    return clamp(pixel, Math.min(this.finest, this.whole()), 4 * this.whole());
  }

  /** Moves an eased zoom on to this moment. */
  advance() {
    if (!this.#goal) return;
    const { pixel, at, time } = this.#goal;
    this.#goal.time = performance.now();
    const left = Math.log(this.pixel / pixel) * Math.exp((time - this.#goal.time) / EASING_MS);
    if (Math.abs(left) < 0.004) this.#goal = null;
    this.#zoomTo(this.#goal ? pixel * Math.exp(left) : pixel, at);
  }

  #zoomTo(pixel, at) {
    const held = this.place(...at);
    this.pixel = pixel;
    const [left, top] = this.screen(...held);
    this.pan(at[0] - left, at[1] - top);
  }
}

export function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}

export function listen(canvas, camera, { moved, hovered, clicked }) {
  const pointers = new Map();
  let travel = 0;
  const at = (event) => [event.clientX, event.clientY];
  const on = (name, handle) => canvas.addEventListener(name, handle, { passive: false });

  on("pointerdown", (event) => {
    if (event.button) return;
    canvas.setPointerCapture(event.pointerId);
    travel = pointers.size ? Infinity : 0;
    pointers.set(event.pointerId, at(event));
  });
  on("pointermove", (event) => {
    const [before, now] = [pointers.get(event.pointerId), at(event)];
    if (!before) return hovered(now);
    pointers.set(event.pointerId, now);
    travel += distance(before, now);
    canvas.classList.toggle("dragged", travel > CLICK_PIXELS);
    const other = [...pointers.values()].find((each) => each !== now);
    if (other) {
      camera.zoom((distance(now, other) + 1) / (distance(before, other) + 1), other, false);
    } else {
      camera.pan(now[0] - before[0], now[1] - before[1]);
    }
    moved();
  });
  for (const name of ["pointerup", "pointercancel"]) {
    on(name, (event) => {
      canvas.classList.remove("dragged");
      if (!pointers.delete(event.pointerId)) return;
      hovered(at(event));
      if (name === "pointerup" && travel <= CLICK_PIXELS) clicked(at(event));
    });
  }
  on("wheel", (event) => {
    event.preventDefault();
    // A wheel may count in lines, and a pinch on a touchpad comes as a wheel with Ctrl.
    const pixels = event.deltaY * (event.deltaMode ? 33 : 1) * (event.ctrlKey ? 4 : 1);
    camera.zoom(2 ** (-pixels / 200), at(event));
    moved();
  });
  on("dblclick", (event) => {
    camera.zoom(event.shiftKey ? 0.5 : 2, at(event));
    moved();
  });
  addEventListener("keydown", ({ key, target, ctrlKey, metaKey, altKey }) => {
    if (ctrlKey || metaKey || altKey || target.matches("input, select")) return;
    if (key in ARROWS) camera.pan(...ARROWS[key].map((way) => way * 100));
    else if (key === "+" || key === "=") camera.zoom(2);
    else if (key === "-") camera.zoom(0.5);
    else if (key === "0") camera.fit();
    moved();
  });
}

function distance(a, b) {
  return Math.hypot(a[0] - b[0], a[1] - b[1]);
}
