import { statSync } from "node:fs";
import { type Duration, toMillis } from "../../sdk/time.js";

/** A kind of value that runner options take: how a flag spells it, and what is valid. */
export interface OptionKind {
  /** The flag's argument in help. A switch has none. */
  readonly argument?: string;
  readonly repeatable?: boolean;
  /** Ends the sentence "--flag must be ...". */
  readonly expected: string;
  accepts(value: unknown): boolean;
  /** Reads the flag's arguments, in the order given. What it cannot read it leaves for `accepts` to refuse. */
  parse(texts: readonly string[]): unknown;
}

const last = (texts: readonly string[]): string => texts.at(-1) ?? "";
const numberOrText = (texts: readonly string[]): unknown =>
  /^\d+$/.test(last(texts)) ? Number(last(texts)) : last(texts);
const isFile = (value: unknown): boolean =>
  typeof value === "string" && statSync(value, { throwIfNoEntry: false })?.isFile() === true;
const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** Text of some form. */
export function text(argument: string, pattern = /\S/, expected = "some text"): OptionKind {
  return { argument, expected, accepts: (value) => typeof value === "string" && pattern.test(value), parse: last };
}

/** One of a few words. */
export function choice(...words: string[]): OptionKind {
  return text(words.join("|"), new RegExp(`^(${words.join("|")})$`), `one of ${words.join(", ")}`);
}

/** A whole number with a floor. */
export function whole(argument: string, least = 1): OptionKind {
  const accepts = (value: unknown): boolean => Number.isSafeInteger(value) && (value as number) >= least;
  return { argument, expected: `a whole number, ${least} or more`, accepts, parse: numberOrText };
}

/** `name=value` pairs, a flag each. With `lists`, values may also be numbers and booleans, and a name may repeat. */
export function pairs(name: RegExp, example: string, lists = false): OptionKind {
  const isValue = (value: unknown): boolean =>
    typeof value === "string" ||
    (lists && [value].flat().every((item) => ["string", "number", "boolean"].includes(typeof item)));
  return {
    argument: "name=value",
    repeatable: true,
    expected: `names with values, such as ${example}`,
    accepts: (value) =>
      isRecord(value) && Object.entries(value).every(([key, item]) => name.test(key) && isValue(item)),
    parse(texts) {
      const parsed = new Map<string, string | string[]>();
      for (const pair of texts) {
        const [, key, value = ""] = /^([^=]+)=(.*)$/s.exec(pair) ?? [];
        if (key === undefined) return pair;
        const earlier = parsed.get(key);
        parsed.set(key, lists && earlier !== undefined ? [earlier, value].flat() : value);
      }
      return Object.fromEntries(parsed);
    },
  };
}

/** On or off. */
export const SWITCH: OptionKind = {
  expected: "true or false",
  accepts: (value) => typeof value === "boolean",
  parse: (texts) => (/^(true|false)$/.test(last(texts)) ? last(texts) === "true" : last(texts)),
};

/** A host and a port. */
export const ADDRESS: OptionKind = {
  argument: "host:port",
  expected: "a host and a port, such as localhost:8099",
  accepts(value) {
    const port = typeof value === "string" ? /^(?:[\w.-]+|\[[\da-f:.]+\]):(\d+)$/i.exec(value)?.[1] : undefined;
    return Number(port) >= 1 && Number(port) <= 65_535;
  },
  parse: last,
};

/** A file of this machine. */
export const FILE: OptionKind = { argument: "file", expected: "a file that exists", accepts: isFile, parse: last };

/** Files of this machine, a flag each. */
export const FILES: OptionKind = {
  argument: "file",
  repeatable: true,
  expected: "files that exist",
  accepts: (value) => Array.isArray(value) && value.every(isFile),
  parse: (texts) => texts,
};

/** Milliseconds, or a number with a unit. */
export const DURATION: OptionKind = {
  argument: "duration",
  expected: "a duration, such as 500ms, 30s or 5m",
  accepts(value) {
    try {
      return toMillis(value as Duration, "It") >= 0;
    } catch {
      return false;
    }
  },
  parse: numberOrText,
};
