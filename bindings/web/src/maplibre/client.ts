// The page's side of worker.ts.
import { FracError } from "../errors.js";
import type { Answer, Question, Service } from "./worker.js";

let worker: Worker | undefined;
const waiting = new Set<(error: FracError) => void>();

function start(): Worker {
  // Bundlers know this form.
  const made = new Worker(new URL("./worker.js", import.meta.url), { type: "module" });
  made.addEventListener("error", () => {
    worker = undefined;
    const message = "cannot start worker.js. Serve the package from the page's own origin";
    for (const reject of waiting) reject(new FracError("internal", message));
    waiting.clear();
  });
  return made;
}

export function ask<Name extends keyof Service>(
  name: Name,
  ...values: Parameters<Service[Name]>
): Promise<Awaited<ReturnType<Service[Name]>>> {
  return new Promise((resolve, reject) => {
    const { port1, port2: port } = new MessageChannel();
    waiting.add(reject);
    port1.onmessage = ({ data: { value, error } }: MessageEvent<Answer>) => {
      port1.close();
      waiting.delete(reject);
      if (error) reject(new FracError(error.kind, error.message));
      else resolve(value as Awaited<ReturnType<Service[Name]>>);
    };
    (worker ??= start()).postMessage({ name, values, port } satisfies Question, [port]);
  });
}
