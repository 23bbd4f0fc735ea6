import type { ZodType } from "zod";
import { messageOf } from "../../errors.js";
import { parseExactJson } from "../json-text.js";
import { RecordError } from "../reading/format.js";
import { typedParser } from "../reading/record-schema.js";
import { SKIP, type TextSyntax } from "../reading/text-format.js";
import { lineSyntax } from "../text/text-reader.js";

/** Deeper values would overflow the stack of whatever walks them next. */
const MAX_DEPTH = 200;

/** One JSON value a line. Blank lines are left out. */
export function jsonLinesSyntax<T>(schema: ZodType<T> | undefined): TextSyntax<T> {
  const typed = schema && typedParser(schema);
  return lineSyntax((line) => {
    if (line.trim() === "") return SKIP;
    if (line.length > 2 * MAX_DEPTH && isTooDeep(line)) {
      throw new RecordError(`the value is nested more than ${MAX_DEPTH} levels deep`);
    }
    let value: unknown;
    try {
      value = typed ? parseExactJson(line) : JSON.parse(line);
    } catch (error) {
      const isSpread = /^\s*[[{]+\s*$|,\s*$/.test(line);
      const hint = isSpread ? ". JSON Lines has one whole value on each line: convert the file, as with jq -c" : "";
      throw new RecordError(`the line is not JSON (${messageOf(error)})${hint}`);
    }
    return typed ? typed(value) : (value as T);
  });
}

function isTooDeep(line: string): boolean {
  let depth = 0;
  let inString = false;
  for (let at = 0; at < line.length; at++) {
    const character = line[at];
    if (character === '"') inString = !inString;
    else if (inString) at += character === "\\" ? 1 : 0;
    else if (character === "]" || character === "}") depth--;
    else if ((character === "[" || character === "{") && ++depth > MAX_DEPTH) return true;
  }
  return false;
}
