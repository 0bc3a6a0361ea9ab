// The core reads synchronously, and a network does not. So a call that lacks bytes fails, they are
// fetched, and the call is made again. Nothing here knows what the bytes are.
import { FracError } from "./errors.js";
import type { Source } from "./sources.js";

const KEPT_BYTES = 16 << 20;
const KEPT_PIECES = 512;

interface Piece {
  start: number;
  end: number;
  bytes?: Uint8Array;
  arrival?: Promise<void>;
}

/** The pieces of a file that came last or are on their way. Calls share them. */
export class Pieces {
  readonly #source: Source;
  readonly #start: Piece;
  readonly #recent = new Set<Piece>();
  #bytes = 0;

  constructor(source: Source, start: Uint8Array) {
    this.#source = source;
    this.#start = { start: 0, end: start.length, bytes: start };
  }

  at(offset: number): Piece | undefined {
    return offset < this.#start.end ? this.#start : pieceAt(this.#recent, offset);
  }

  fetch(start: number, end: number): Piece {
    const piece: Piece = { start, end };
    this.#recent.add(piece);
    this.#bytes += end - start;
    piece.arrival = this.#fill(piece);
    for (const old of this.#recent) {
      if (this.#bytes <= KEPT_BYTES && this.#recent.size <= KEPT_PIECES) break;
      this.#forget(old);
    }
    return piece;
  }

  async #fill(piece: Piece): Promise<void> {
    const length = piece.end - piece.start;
    try {
      const bytes = await this.#source.read(piece.start, length);
      if (!(bytes instanceof Uint8Array) || bytes.length !== length) {
        throw new Error(`the source did not give ${length} bytes in a Uint8Array`);
      }
      piece.bytes = bytes;
    } catch (cause) {
      this.#forget(piece);
      if (cause instanceof FracError || (cause as Error).name === "AbortError") throw cause;
      const message = `cannot read the file from byte ${piece.start}: ${String(cause)}`;
      throw new FracError("read-failed", message, { cause });
    }
  }

  #forget(piece: Piece): void {
    if (this.#recent.delete(piece)) this.#bytes -= piece.end - piece.start;
  }
}

/** The pieces of one call. It keeps them to its end, so that each try gets further. */
export class Ranges {
  readonly #shared: Pieces;
  readonly #held = new Set<Piece>();
  #missed: [start: number, end: number][] = [];

  constructor(shared: Pieces) {
    this.#shared = shared;
  }

  get missed(): boolean {
    return this.#missed.length > 0;
  }

  copy(offset: number, target: Uint8Array): boolean {
    const end = offset + target.length;
    for (let next = offset; next < end; ) {
      const piece = this.#at(next);
      if (!piece?.bytes) {
        this.#missed.push([next, end]);
        return false;
      }
      target.set(piece.bytes.subarray(next - piece.start, end - piece.start), next - offset);
      next = piece.end;
    }
    return true;
  }

  /** Each range is at most one request, less whatever is here already at its two ends. */
  async fetchMissed(): Promise<void> {
    for (let [start, end] of this.#missed) {
      for (let piece; start < end && (piece = this.#at(start)); ) start = piece.end;
      for (let piece; start < end && (piece = this.#at(end - 1)); ) end = piece.start;
      if (start < end) this.#held.add(this.#shared.fetch(start, end));
    }
    this.#missed = [];
    await Promise.all([...this.#held].flatMap((piece) => piece.arrival ?? []));
  }

  #at(offset: number): Piece | undefined {
    const piece = pieceAt(this.#held, offset) ?? this.#shared.at(offset);
    if (piece) this.#held.add(piece);
    return piece;
  }
}

function pieceAt(pieces: Set<Piece>, offset: number): Piece | undefined {
  for (const piece of pieces) if (piece.start <= offset && offset < piece.end) return piece;
  return undefined;
}
