// Where a file's bytes come from.
import { refuse } from "./checks.js";
import { FracError } from "./errors.js";

/** Any store of bytes. `read` gives exactly `length` of them. */
export interface Source {
  readonly size: number;
  read(offset: number, length: number): Promise<Uint8Array>;
}

export type Input = string | URL | Blob | ArrayBuffer | Uint8Array | Source;

// The first request finds the size, and brings the head of most files with it.
const FIRST_BYTES = 16384;
const REQUESTS_AT_ONCE = 8;

/** The source, and those of its first bytes that are here already. */
export async function sourceOf(input: Input, init: RequestInit): Promise<[Source, Uint8Array]> {
  if (typeof input === "string" || input instanceof URL) return remote(String(input), init);
  if (input instanceof ArrayBuffer) return inMemory(new Uint8Array(input));
  if (input instanceof Uint8Array) return inMemory(input);
  if (input instanceof Blob) {
    const read = async (offset: number, length: number) =>
      new Uint8Array(await input.slice(offset, offset + length).arrayBuffer());
    return [{ size: input.size, read }, new Uint8Array()];
  }
  if (typeof input?.read !== "function" || !Number.isSafeInteger(input.size) || input.size < 0) {
    refuse("open takes a URL, a Blob, bytes, or an object with size and read");
  }
  return [input, new Uint8Array()];
}

function inMemory(bytes: Uint8Array): [Source, Uint8Array] {
  const read = (offset: number, length: number) =>
    Promise.resolve(bytes.subarray(offset, offset + length));
  return [{ size: bytes.length, read }, bytes];
}

async function remote(url: string, init: RequestInit): Promise<[Source, Uint8Array]> {
  // A query may hold a signature, which does not belong in a message.
  const name = url.split("?")[0];
  const failure = (problem: string, cause?: unknown) =>
    new FracError("read-failed", `cannot read ${name}: ${problem}`, { cause });

  async function request(method: string, range?: string): Promise<[Response, Uint8Array]> {
    const headers = new Headers(init.headers);
    if (range) headers.set("Range", `bytes=${range}`);
    let response, body;
    try {
      response = await fetch(url, { ...init, method, headers });
      body = new Uint8Array(await response.arrayBuffer());
    } catch (cause) {
      init.signal?.throwIfAborted();
      const remedy = "process" in globalThis ? "For a path, use fs.openAsBlob" : "Check CORS too";
      throw failure(`no answer came. Check the URL and the connection. ${remedy}`, cause);
    }
    if (response.ok || response.status === 416) return [response, body];
    throw failure(`the server answered ${response.status}. Check the URL and its permissions`);
  }

  const [first, start] = await request("GET", `0-${FIRST_BYTES - 1}`);
  if (first.status === 416) return inMemory(new Uint8Array());
  // A server that knows no ranges has sent the whole file.
  if (first.status !== 206) return inMemory(start);
  // Another origin hides Content-Range unless it is told not to, but never Content-Length.
  const size =
    totalOf(first) ??
    (start.length < FIRST_BYTES
      ? start.length
      : Number((await request("HEAD"))[0].headers.get("Content-Length")));
  if (!(size >= start.length)) throw failure("its size is not told. Expose Content-Range in CORS");

  const inTurn = limiter(REQUESTS_AT_ONCE);
  async function read(offset: number, length: number): Promise<Uint8Array> {
    const [response, body] = await inTurn(() => request("GET", `${offset}-${offset + length - 1}`));
    const changed = versionOf(response) !== versionOf(first) || (totalOf(response) ?? size) !== size;
    if (changed || response.status === 416) throw failure("it has changed. Open it again");
    if (response.status !== 206) return body.slice(offset, offset + length);
    if (response.headers.get("Content-Range")?.startsWith(`bytes ${offset}-`) === false) {
      throw failure("the server sent other bytes than were asked for. Check its range requests");
    }
    return body;
  }
  return [{ size, read }, start];
}

function totalOf(response: Response): number | undefined {
  const total = /\/(\d+)$/.exec(response.headers.get("Content-Range") ?? "");
  return total ? Number(total[1]) : undefined;
}

function versionOf({ headers }: Response): string | null {
  return headers.get("ETag")?.replace(/^W\//, "") ?? headers.get("Last-Modified");
}

function limiter(free: number): <T>(work: () => Promise<T>) => Promise<T> {
  const waiting: (() => void)[] = [];
  return async (work) => {
    if (--free < 0) await new Promise<void>((resolve) => waiting.push(resolve));
    try {
      return await work();
    } finally {
      ++free;
      waiting.shift()?.();
    }
  };
}
