import { isUtf8 } from "node:buffer";
import { asBuffer } from "../../proto/as-buffer.js";
import { BeamlineError } from "../errors.js";

const SHOWN_BEFORE = 20;

/** Whether UTF-8 can hold `text`, that is, it has no half of a surrogate pair. */
export function isWellFormed(text: string): boolean {
  return (text as string & { isWellFormed(): boolean }).isWellFormed();
}

/** `text`, if UTF-8 can hold it. Node would write half a surrogate pair as U+FFFD. */
export function requireWellFormed(text: string): string {
  if (isWellFormed(text)) return text;
  const at = text.search(/\p{Surrogate}/u);
  const shown = JSON.stringify(text.slice(Math.max(0, at - SHOWN_BEFORE), at + 1));
  throw new BeamlineError(
    "coding",
    `A string has half of a surrogate pair, which UTF-8 cannot hold: ${shown}. ` +
      "It was probably cut inside a character: cut it elsewhere, or call toWellFormed() on it.",
  );
}

/** The text of `bytes`, with any leading U+FEFF; undefined if they are not UTF-8. */
export function utf8Text(bytes: Uint8Array): string | undefined {
  return isUtf8(bytes) ? asBuffer(bytes).toString() : undefined;
}
