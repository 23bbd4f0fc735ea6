import { BeamlineError, describeKind } from "../../errors.js";
import { isGlobalWindow, type Window } from "../../windowing/window.js";

/** A file's name within its sink: one part, or folders and then a part. */
export type FileKey = string | number | readonly (string | number)[];

/** `stem` with one more part. After a slash, no hyphen is needed. */
export function extend(stem: string, part: string): string {
  return stem.endsWith("/") ? stem + part : `${stem}-${part}`;
}

/** `key` as a part of a path that cannot lead out of its folder, hide a file or be taken for a glob. */
export function keyPart(key: FileKey): string {
  const segments: readonly unknown[] = Array.isArray(key) && key.length > 0 ? key : [key];
  return segments.map(escapeSegment).join("/");
}

function escapeSegment(segment: unknown): string {
  if (typeof segment !== "string" && typeof segment !== "number") {
    const wanted = "a string, a number or an array of them";
    throw new BeamlineError("usage", `nameBy must return ${wanted}; got ${describeKind(segment)}.`);
  }
  const percentEncode = (unsafe: string): string =>
    Buffer.from(unsafe).toString("hex").toUpperCase().replace(/../g, "%$&");
  return String(segment).replace(/^\.|[^\p{L}\p{N}_=.-]/gu, percentEncode) || "%";
}

/** `stem` with the bounds of `window`, if it has any. */
export function withWindow(stem: string, window: Window): string {
  return isGlobalWindow(window) ? stem : extend(stem, `${timePart(window.start)}-${timePart(window.end)}`);
}

/** ISO 8601's basic form, which sorts by time and has no colon for Windows or Hadoop to refuse. */
export function timePart(time: number): string {
  const date = new Date(time);
  return date.getUTCFullYear() >= 0 ? date.toISOString().replace(/[-:]|\.000/g, "") : String(time);
}

/** The whole name of a shard. */
export function shardPath(stem: string, index: number, count: number, suffix: string): string {
  const pad = (number: number): string => String(number).padStart(5, "0");
  return `${extend(stem, `${pad(index)}-of-${pad(count)}`)}${suffix}`;
}

/** The stem that `shardPath` would make `path` from, if there is one. */
export function stemOfShard(path: string, suffix: string): string | undefined {
  if (!path.endsWith(suffix)) return undefined;
  const [, folder, name] =
    /^(?:(.*\/)|(.*[^/])-)\d{5,}-of-\d{5,}$/s.exec(path.slice(0, path.length - suffix.length)) ?? [];
  return folder ?? name;
}

/** The folder of `path`, with its slash. */
export function folderOf(path: string): string {
  return path.slice(0, path.lastIndexOf("/") + 1);
}
