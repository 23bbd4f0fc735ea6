import { isAscii } from "node:buffer";
import { wrongArgument } from "../../arguments.js";
import { afterLineBreak, delimitedBy, LINES, lineEnd } from "../reading/framing.js";
import type { Records, TextSyntax } from "../reading/text-format.js";

const MAX_LINE_BYTES = 64 * 1024 * 1024;

/** One record a line, read by `parse`. */
export function lineSyntax<T>(parse: Records<T>["parse"]): TextSyntax<T> {
  return {
    framing: LINES,
    maxRecordBytes: MAX_LINE_BYTES,
    open: (_text, layout) => ({ layout, end: lineEnd, next: afterLineBreak, parse }),
  };
}

/** Plain strings that end in `delimiter`, or by default in any line break. */
export function plainSyntax(delimiter: string | undefined): TextSyntax<string> {
  const parse = (record: string): string => record;
  if (delimiter === undefined) return lineSyntax(parse);
  if (typeof delimiter !== "string" || delimiter === "")
    throw wrongArgument(delimiter, "delimiter", "text that is not empty");
  const mark = Buffer.from(delimiter);
  return {
    framing: delimitedBy(mark),
    maxRecordBytes: MAX_LINE_BYTES,
    needsUtf8: !isAscii(mark),
    open: (_text, layout) => ({
      layout,
      end(bytes, start) {
        const at = bytes.indexOf(mark, start);
        return at < 0 ? bytes.length : at;
      },
      next: (_bytes, end) => end + mark.length,
      parse,
    }),
  };
}
