// Bundles dist/, and lays out the example as a static site. `make web` runs this.
import { cpSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { gzipSync } from "node:zlib";

import { buildSync } from "esbuild";

const BUILD = "../../build/web";
const SITE = `${BUILD}/site`;
const shared = { bundle: true, minify: true, format: "esm", target: "es2022", outdir: "dist" };
const licence = (name) => {
  const file = readdirSync(`node_modules/${name}`).find((each) => /^license/i.test(each));
  return readFileSync(`node_modules/${name}/${file}`, "utf8");
};

buildSync({ ...shared, entryPoints: { index: "src/index.ts" } });
buildSync({ ...shared, entryPoints: { maplibre: "src/maplibre/index.ts" }, external: ["maplibre-gl"] });
// A worker sees no import map, so proj4 is inside it.
const notices = ["proj4", "wkt-parser", "mgrs"].map((name) => `${name}\n${licence(name)}`);
const footer = { js: `/*! Includes\n${notices.join("\n")}*/` };
buildSync({ ...shared, entryPoints: { worker: "src/maplibre/worker.ts" }, footer });
for (const name of ["fraccodec.wasm", "systems.json"]) cpSync(`${BUILD}/${name}`, `dist/${name}`);
cpSync("../../LICENSE", "dist/LICENSE");

rmSync(`${SITE}/lib`, { recursive: true, force: true });
cpSync("example", SITE, { recursive: true });
cpSync("dist", `${SITE}/lib/fraccodec`, { recursive: true, filter: (path) => !/types$/.test(path) });
for (const name of ["dist/maplibre-gl.mjs", "dist/maplibre-gl-worker.mjs", "dist/maplibre-gl.css"]) {
  cpSync(`node_modules/maplibre-gl/${name}`, `${SITE}/lib/${name.replace("dist", "maplibre")}`);
}

for (const name of ["fraccodec.wasm", "index.js", "maplibre.js", "worker.js", "systems.json"]) {
  const bytes = gzipSync(readFileSync(`dist/${name}`), { level: 9 }).length;
  console.log(`dist/${name}: ${(bytes / 1000).toFixed(1)} kB gzipped`);
}
