import { loadCore } from "./core.js";
import { CurveFile } from "./curves.js";
import { GridFile } from "./grid.js";
import { Handle } from "./handle.js";
import { sourceOf, type Input } from "./sources.js";

export type { Box, CurveFile, Feature, FeatureRequest, Layer } from "./curves.js";
export { FracError, type ErrorKind } from "./errors.js";
export type { Band, GridFile, GridRequest, SampleArray, Transform, View, Window } from "./grid.js";
export type { Input, Source } from "./sources.js";
export type { Value } from "./values.js";

/** Opens a .frac file, and reads only its head. `init` goes to each `fetch` of a URL. */
export async function open(input: Input, init: RequestInit = {}): Promise<GridFile | CurveFile> {
  const [[source, start]] = await Promise.all([sourceOf(input, init), loadCore()]);
  const handle = await Handle.open(source, start);
  try {
    return await (handle.bands ? GridFile.of(handle) : CurveFile.of(handle));
  } catch (error) {
    handle.close();
    throw error;
  }
}
