// WebAssembly turns any value into a number without a word, so arguments are checked here.
import { FracError } from "./errors.js";

export function refuse(message: string): never {
  throw new FracError("bad-request", message);
}

export function checkKeys(request: object, known: readonly string[]): void {
  for (const key of Object.keys(request)) {
    if (!known.includes(key)) refuse(`there is no option "${key}". Use ${known.join(", ")}`);
  }
}

export function checkNumbers(named: Record<string, unknown>): void {
  for (const [name, value] of Object.entries(named)) {
    if (typeof value !== "number") refuse(`${name} must be a number, not ${typeof value}`);
  }
}

export function isList(value: unknown, length: number, fits: (item: unknown) => boolean): boolean {
  return Array.isArray(value) && value.length === length && value.every(fits);
}
