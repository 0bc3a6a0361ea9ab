// The WebAssembly module. All open files share one instance of it. See module.c.
import { FracError, KINDS } from "./errors.js";
import type { Ranges } from "./ranges.js";

type Call = (...values: number[]) => number;
export type Core = Record<
  | "message"
  | "allocate"
  | "release"
  | "open"
  | "close"
  | "describeBand"
  | "viewAtScale"
  | "viewOfSize"
  | "styleView"
  | "narrowView"
  | "describeView"
  | "readSamples"
  | "readHeights"
  | "describeLayer"
  | "extent"
  | "readFeatures",
  Call
> & { memory: WebAssembly.Memory; _initialize(): void };

/** Takes features as the core finds them. Its bytes are good only during the call. */
export interface FeatureSink {
  feature(wkb: Uint8Array): void;
  value(field: number, kind: number, integer: bigint, real: number, bytes: Uint8Array): void;
}

/** The named values that one call of the core gave. */
export class Reply {
  readonly numbers: Partial<Record<string, number[]>> = {};
  readonly texts: Partial<Record<string, string>> = {};
  readonly pairs: Partial<Record<string, [string, string][]>> = {};
  readonly fields: [name: string, type: number][] = [];

  number(name: string): number {
    return this.numbers[name]?.[0] ?? NaN;
  }
}

const utf8 = new TextDecoder("utf-8", { ignoreBOM: true });
let core: Core;
let loading: Promise<Core> | undefined;
let current: { ranges: Ranges; reply: Reply; sink?: FeatureSink } | undefined;

export function decodeText(bytes: Uint8Array): string {
  return utf8.decode(bytes);
}

/** Good until the next call of the core, which may move its memory. */
export function bytesAt(pointer: number, size?: number): Uint8Array {
  return new Uint8Array(core.memory.buffer, pointer, size);
}

function textAt(pointer: number): string {
  const rest = bytesAt(pointer);
  return decodeText(rest.subarray(0, rest.indexOf(0)));
}

const host = {
  copyRange: (offset: number, length: number, buffer: number) =>
    current!.ranges.copy(offset, bytesAt(buffer, length)),
  putNumber(name: number, value: number) {
    (current!.reply.numbers[textAt(name)] ??= []).push(value);
  },
  putText(name: number, text: number) {
    if (text) current!.reply.texts[textAt(name)] = textAt(text);
  },
  putPair(list: number, name: number, text: number) {
    (current!.reply.pairs[textAt(list)] ??= []).push([textAt(name), textAt(text)]);
  },
  putField(name: number, type: number) {
    current!.reply.fields.push([textAt(name), type]);
  },
  putFeature(wkb: number, size: number) {
    current!.sink?.feature(bytesAt(wkb, size));
  },
  putValue(field: number, kind: number, integer: bigint, real: number, at: number, size: number) {
    current!.sink?.value(field, kind, integer, real, bytesAt(at, size));
  },
};

// The C library asks for these. The core's clock only paces a poll that the C API does not have.
const wasi = {
  clock_time_get: (_clock: number, _precision: bigint, time: number) =>
    void bytesAt(time, 8).fill(0),
  proc_exit() {
    throw new FracError("internal", "the decoder stopped. This is a bug in fraccodec");
  },
};

async function moduleBytes(url: URL): Promise<BufferSource> {
  // Not an import, which a bundler for browsers would try to resolve.
  const { process } = globalThis as {
    process?: { getBuiltinModule(name: "fs"): { readFileSync(url: URL): BufferSource } };
  };
  if (url.protocol === "file:" && process) return process.getBuiltinModule("fs").readFileSync(url);
  const response = await fetch(url);
  if (!response.ok) throw new Error(`the server answered ${response.status}`);
  return response.arrayBuffer();
}

async function instantiate(): Promise<Core> {
  const url = new URL("./fraccodec.wasm", import.meta.url);
  try {
    const { instance } = await WebAssembly.instantiate(await moduleBytes(url), {
      host,
      env: { emscripten_notify_memory_growth() {} },
      wasi_snapshot_preview1: wasi,
    });
    core = instance.exports as Core;
  } catch (cause) {
    loading = undefined;
    const remedy = "Serve it beside the scripts, to a browser of 2023 or later";
    throw new FracError("internal", `cannot load ${url.href}: ${String(cause)}. ${remedy}`, { cause });
  }
  core._initialize();
  return core;
}

export function loadCore(): Promise<Core> {
  return (loading ??= instantiate());
}

/** Makes one call. Gives undefined if it failed for want of bytes, which `ranges` then lists. */
export function attempt(ranges: Ranges, call: () => number, sink?: FeatureSink): Reply | undefined {
  const reply = new Reply();
  current = { ranges, reply, sink };
  const status = call();
  current = undefined;
  if (!status) return reply;
  if (ranges.missed) return undefined;
  throw new FracError(KINDS[status - 1] ?? "internal", textAt(core.message()));
}
