// An open frac_file, and the bytes that it reads.
import { refuse } from "./checks.js";
import { attempt, loadCore, type Core, type FeatureSink, type Reply } from "./core.js";
import { Pieces, Ranges } from "./ranges.js";
import type { Source } from "./sources.js";

const forgotten = new FinalizationRegistry<() => void>((close) => close());

export class Handle {
  readonly #pieces: Pieces;
  #pointer = 0;
  #closed = false;
  bands = 0;
  layers = 0;

  private constructor(
    readonly core: Core,
    readonly size: number,
    pieces: Pieces,
  ) {
    this.#pieces = pieces;
  }

  static async open(source: Source, start: Uint8Array): Promise<Handle> {
    const core = await loadCore();
    const handle = new Handle(core, source.size, new Pieces(source, start));
    const reply = await handle.call(() => core.open(source.size));
    handle.#pointer = reply.number("handle");
    handle.bands = reply.number("bands");
    handle.layers = reply.number("layers");
    forgotten.register(handle, core.close.bind(null, handle.#pointer), handle);
    return handle;
  }

  /** Runs `call` until it has its bytes. Other calls may run between its tries. */
  async call(
    call: (file: number) => number,
    { signal, sink }: { signal?: AbortSignal; sink?: FeatureSink } = {},
  ): Promise<Reply> {
    const ranges = new Ranges(this.#pieces);
    for (;;) {
      signal?.throwIfAborted();
      if (this.#closed) refuse("the file is closed. Open it again");
      const reply = attempt(ranges, () => call(this.#pointer), sink);
      if (reply) return reply;
      await ranges.fetchMissed();
    }
  }

  close(): void {
    if (forgotten.unregister(this)) this.core.close(this.#pointer);
    this.#closed = true;
  }
}
