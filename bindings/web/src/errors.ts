/** In the order of `frac_status`, from 1. */
export const KINDS = [
  "bad-request",
  "corrupt",
  "unsupported",
  "past-limit",
  "read-failed",
  "no-memory",
  "internal",
] as const;

export type ErrorKind = (typeof KINDS)[number];

/** Every error that the package raises on purpose. The message names the cause and the remedy. */
export class FracError extends Error {
  override readonly name = "FracError";

  constructor(
    readonly kind: ErrorKind,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}
