import { inspect } from "node:util";
import { Option } from "commander";
import { BeamlineError } from "../sdk/errors.js";
import type { OptionDescription } from "../sdk/options.js";

/** The flag of a pipeline's option, without the dashes in front: `minCount` is `min-count`. */
export function flagOfOption(key: string): string {
  return key
    .replace(/([a-z\d])([A-Z])/g, "$1-$2")
    .replace(/[\W_]+/g, "-")
    .toLowerCase();
}

const JSON_TYPES = ["object", "record", "tuple", "array"];

/** An option as commander parses it and lists it in the help. */
export function optionFlag(described: OptionDescription, flag: string): Option {
  const { type, choices, required, defaultValue, isList, description } = described;
  const value = choices?.join("|") ?? (JSON_TYPES.includes(type) ? "json" : type);
  const remarks = [
    required && "required",
    isList && "may be repeated",
    defaultValue !== undefined && `default: ${inspect(defaultValue, { breakLength: Number.POSITIVE_INFINITY })}`,
  ].filter(Boolean);
  const help = [description, remarks.length > 0 && `(${remarks.join(", ")})`].filter(Boolean).join(" ");
  return new Option(`--${flag} ${type === "boolean" ? "[true|false]" : `<${value}>`}`, help);
}

/** Reads what the command line gave for an option as the option's type. The schema checks the rest. */
export function readOption(described: OptionDescription, texts: readonly string[]): unknown {
  const values = texts.map((text) => readValue(described, text));
  return described.isList ? values : values.at(-1);
}

function readValue({ key, type }: OptionDescription, text: string): unknown {
  const refuse = (expected: string): never => {
    throw new BeamlineError("usage", `--${flagOfOption(key)} must be ${expected}; got "${text}".`);
  };
  switch (type) {
    case "number":
      return text.trim() === "" || Number.isNaN(Number(text)) ? refuse("a number") : Number(text);
    case "bigint":
      return /^[-+]?\d+$/.test(text) ? BigInt(text) : refuse("a whole number");
    case "boolean":
      return text === "true" || (text === "false" ? false : refuse("true or false"));
    case "date":
      return /^\d{4}-/.test(text) && !Number.isNaN(Date.parse(text))
        ? new Date(text)
        : refuse("a date such as 2030-01-31");
    default:
      if (!JSON_TYPES.includes(type)) return text;
      try {
        return JSON.parse(text);
      } catch {
        return refuse("JSON");
      }
  }
}
