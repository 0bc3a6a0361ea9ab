// A frac_value as a value of JavaScript.
import { decodeText } from "./core.js";

/** An integer past 2^53 is a bigint, at any depth. */
export type Value =
  | null
  | boolean
  | number
  | bigint
  | string
  | Uint8Array
  | Value[]
  | { [name: string]: Value };

const enum Kind {
  Null = 1,
  Boolean,
  Integer,
  Real,
  Text,
  Json,
}

export function valueOf(kind: Kind, integer: bigint, real: number, bytes: Uint8Array): Value {
  switch (kind) {
    case Kind.Null:
      return null;
    case Kind.Boolean:
      return Boolean(integer);
    case Kind.Integer:
      return exact(integer);
    case Kind.Real:
      return real;
    case Kind.Text:
      return decodeText(bytes);
    case Kind.Json:
      return parse(decodeText(bytes));
    default:
      return bytes.slice();
  }
}

function exact(integer: bigint): number | bigint {
  return Number.isSafeInteger(Number(integer)) ? Number(integer) : integer;
}

// A whole string, or else a whole number of any spelling.
const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|NaN|-?Infinity|-?\d[\d.eE+-]*/g;

/** JSON.parse refuses NaN and Infinity, and rounds long integers, so numbers go round it. */
function parse(text: string): Value {
  const numbers: (number | bigint)[] = [];
  const numbered = text.replace(TOKEN, (token) => {
    if (token.startsWith('"')) return token;
    return String(numbers.push(/^-?\d+$/.test(token) ? exact(BigInt(token)) : Number(token)) - 1);
  });
  const restore = (_: string, item: unknown) => (typeof item === "number" ? numbers[item] : item);
  return JSON.parse(numbered, restore) as Value;
}
