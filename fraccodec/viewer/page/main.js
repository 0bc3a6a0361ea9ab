import { ask } from "./ask.js";
import { Camera, listen } from "./camera.js";
import { Drawing } from "./drawing.js";
import { element, showError, showFeature, showFile, showPoint, showView } from "./panels.js";
import { Relief } from "./relief.js";

const canvas = element("map");
const camera = new Camera();
const detail = () => element("detail").valueAsNumber;
let about, picture, frame, pointer, remembering;
let [askedPoint, askingPoint] = ["", false];

function redraw() {
  document.body.ariaBusy = true;
  frame ??= requestAnimationFrame(draw);
}

function draw() {
  frame = undefined;
  if (!picture) return;
  camera.advance();
  // This clears the canvas too.
  canvas.width = Math.round(innerWidth * devicePixelRatio);
  canvas.height = Math.round(innerHeight * devicePixelRatio);
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  picture.draw(context, camera, detail());
  showView(about, picture, camera, detail());
  if (camera.moving) return redraw();
  followPointer();
  clearTimeout(remembering);
  remembering = setTimeout(remember, 200);
}

/** One request at a time, and always for where the pointer is now. */
async function followPointer() {
  if (!picture) return;
  const [x, y] = pointer ? camera.place(...pointer) : [];
  const query = { part: about.part, x, y, level: picture.level ?? 0, detail: detail() };
  if (pointer && !askingPoint && JSON.stringify(query) !== askedPoint) {
    [askedPoint, askingPoint, document.body.ariaBusy] = [JSON.stringify(query), true, true];
    const found = await ask("point", query).catch(() => ({}));
    showPoint(about, [x, y], camera.pixel, found);
    askingPoint = false;
    return followPointer();
  }
  document.body.ariaBusy = picture.busy || askingPoint || frame !== undefined;
}

async function choose(at) {
  if (about?.kind !== "curves") return;
  const [x, y] = camera.place(...at);
  const found = await ask("point", { part: about.part, x, y, pixel: camera.pixel });
  showFeature(found);
  picture.chosen = found.spot;
  redraw();
}

/** The address holds the view, so that a reload or a bookmark comes back to it. */
function remember() {
  history.replaceState(null, "", `#${[camera.x, camera.y, camera.pixel, about.part].join("/")}`);
}

async function show(part, [x, y, pixel]) {
  const before = about;
  about = { ...(await ask("about", { part })), part };
  picture = new (about.kind === "grid" ? Relief : Drawing)(about, { redraw, failed: showError });
  const sameGround = String(before?.box) === String(about.box);
  Object.assign(camera, { box: about.box, aspect: about.aspect, finest: picture.finest });
  if (pixel > 0 && Number.isFinite(x + y)) {
    Object.assign(camera, { x, y, pixel: camera.limited(pixel) }).pan(0, 0);
  } else if (!sameGround) {
    camera.fit();
  }
  showFile(about, picture.shading?.legend());
  showFeature({});
  showError();
  redraw();
}

function failed(error) {
  showError(error);
  document.body.ariaBusy = false;
}

function showAddress() {
  const [x, y, pixel, part = 0] = location.hash.slice(1).split("/").map(Number);
  show(part, [x, y, pixel])
    .catch(() => show(0, []))
    .catch(failed);
}

listen(canvas, camera, {
  moved: redraw,
  hovered(at) {
    pointer = at;
    followPointer();
  },
  clicked: (at) => choose(at).catch(failed),
});
const buttons = { in: () => camera.zoom(2), out: () => camera.zoom(0.5), fit: () => camera.fit() };
for (const [id, act] of Object.entries(buttons)) {
  element(id).addEventListener("click", () => (act(), redraw()));
}
element("detail").addEventListener("input", redraw);
element("part").addEventListener("change", ({ target }) => {
  document.body.ariaBusy = true;
  show(Number(target.value), []).catch(failed);
});
addEventListener("resize", redraw);
addEventListener("hashchange", showAddress);
showAddress();
