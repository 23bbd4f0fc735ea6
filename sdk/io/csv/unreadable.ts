import { excerpt } from "../reading/format.js";

/** Why a cell is not of its field's type. */
export class Unreadable {
  constructor(readonly reason: string) {}
}

/** The reason for `text` that is not of the `kind` that is wanted. */
export function notA(kind: string, text: string): Unreadable {
  return new Unreadable(`${excerpt(text)} is not a ${kind}`);
}
