import type { StateGetResponse } from "../../../proto/messages.js";

/** About how much one state response carries. */
export const PAGE_BYTES = 1 << 20;

/** Bytes as the key of a `Map`. */
export function keyOf(bytes: Uint8Array = new Uint8Array()): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("latin1");
}

/** The bytes that {@link keyOf} was given. */
export function bytesOf(key: string): Uint8Array {
  return Buffer.from(key, "latin1");
}

/** Answers a read of `pieces`, each of which holds whole values, from where `token` says. */
export function pageOf(pieces: readonly Uint8Array[], token: Uint8Array | undefined): StateGetResponse {
  const start = token?.length ? Number(keyOf(token)) : 0;
  let end = start;
  for (let size = 0; end < pieces.length && size < PAGE_BYTES; end++) size += (pieces[end] as Uint8Array).length;
  return {
    data: end === start + 1 ? pieces[start] : Buffer.concat(pieces.slice(start, end)),
    continuationToken: end < pieces.length ? bytesOf(String(end)) : undefined,
  };
}
