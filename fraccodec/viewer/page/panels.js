// The words on the page. All are set as text, as many come from the file.

export const element = (id) => document.getElementById(id);

function write(texts) {
  for (const [id, text] of Object.entries(texts)) element(id).textContent = text;
}

function note(id, text) {
  element(id).hidden = !text;
  if (element(id).textContent !== text) write({ [id]: text });
}

const short = (value, digits = 3) => value.toLocaleString("en", { maximumSignificantDigits: digits });
const withUnit = (text, unit) => (unit ? `${text} ${unit}` : text);

/** With the decimals that tell apart values `step` from each other. */
function fixed(value, step) {
  const digits = Math.min(Math.max(Math.ceil(-Math.log10(step)), 0), 20);
  return value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

export function showFile(about, legend) {
  const { name, bytes, bound, unit, parts, kind, low, span } = about;
  const power = Math.min(Math.floor(Math.log10(bytes) / 3), 4);
  document.title = `${name} · fraccodec`;
  write({
    name,
    content: [about.content, about.crs ?? "No coordinate system"].join("\n"),
    size: `${short(bytes / 1000 ** power)} ${["B", "kB", "MB", "GB", "TB"][power]}`,
    ratio: `${short(about.ratio)} : 1`,
    bound: bound === null ? "none" : bound ? withUnit(short(bound, 4), unit) : "lossless",
    "part-label": kind === "grid" ? "Band" : "Layer",
  });
  element("ratio").title =
    kind === "grid" ? "To the raw samples" : "To the decoded vertices as doubles";
  element("parts").hidden = parts.length < 2;
  element("part").replaceChildren(...parts.map((part, k) => new Option(part, k)));
  element("part").value = about.part;
  element("detail").max = about.mostDetail;
  element("legend").hidden = !legend;
  if (!legend) return;
  element("ramp").width = legend.width;
  element("ramp").getContext("2d").putImageData(legend, 0, 0);
  const end = (height) => withUnit(fixed(height, span / 100), unit);
  write({ low: end(low), high: end(low + span) });
}

export function showView(about, picture, camera, detail) {
  const length = 110 * camera.pixel * (about.metres ?? 1);
  const power = 10 ** Math.floor(Math.log10(length));
  const round = power * [5, 2, 1].find((n) => n === 1 || n * power <= length);
  const [divisor, unit] = !about.metres ? [1, ""] : round >= 1000 ? [1000, "km"] : [1, "m"];
  const zoom = picture.sample / camera.pixel;
  write({
    bar: withUnit(short(round / divisor), unit),
    zoom: !zoom ? "" : zoom < 1 ? `1 : ${short(1 / zoom, 2)}` : `${short(zoom, 2)} : 1`,
    "detail-value": `${Math.round(100 * detail)}%`,
  });
  element("bar").style.width = `${(110 * round) / length}px`;
  const finer = `${picture.scale}× finer than the source`;
  const text = detail
    ? `Synthetic: ${finer}. The finest detail is made by fractal interpolation, not measured.`
    : `Interpolated smoothly: ${finer}. The finest detail is not measured.`;
  const strays = about.kind === "curves" && detail > 1 ? " Lines may stray past the bound." : "";
  note("synthetic", picture.scale > 1 ? text + strays : "");
}

export function showPoint(about, [x, y], pixel, { globe, height, row, column, stored }) {
  const step = (pixel * (about.metres ?? 1)) / 111e3;
  const degrees = (value, sides) => `${fixed(Math.abs(value), step)}° ${sides[Number(value < 0)]}`;
  const places = about.lonLat ? [] : [`x ${fixed(x, pixel)}`, `y ${fixed(y, pixel)}`];
  if (globe) places.unshift(degrees(globe[1], "NS"), degrees(globe[0], "EW"));
  const value = withUnit(short(height ?? 0, 7), about.unit);
  const sample = `row ${short(row ?? 0, 12)}, column ${short(column ?? 0, 12)}`;
  write({
    place: places.join("\u2002"),
    height: height === undefined ? "" : height === null ? "void" : value,
    sample: height === undefined ? "" : stored ? sample : `${sample} (synthetic)`,
  });
  element("pointer").hidden = false;
}

export function showFeature({ type, attributes = [] }) {
  element("feature").hidden = !type;
  write({ "feature-type": attributes.length ? type : `${type}, with no attributes` });
  const cell = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });
  const cells = attributes.flatMap(([name, value]) => [cell("dt", name), cell("dd", value)]);
  element("attributes").replaceChildren(...cells);
}

export function showError(error) {
  note("error", error ? `Cannot show all of this: ${error.message}.` : "");
}
