import { existsSync, readFileSync } from "node:fs";
import { SourceMap, type SourceMapping } from "node:module";
import { dirname, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import type { WorkerServices } from "./operators/operator.js";

const FRAME = /^\s+at (?:async )?(?:(.*?) \()?(.+?):(\d+):(\d+)\)?$/;
const INLINE_MAP = "//# sourceMappingURL=data:application/json;base64,";
const OUR_FOLDERS = /^(?:proto|sdk|sdk-harness|runner-bridge|expansion-service|cli)\//;
const NOT_THE_USERS = /^node:|node_modules\/(?:beamline|@grpc)\//;
const TEST_CODE = /\/fixtures\/|\.test\.[jt]s$/;

interface Frame {
  readonly callee: string | undefined;
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

/**
 * Finds the user's own lines in errors' stacks, traced back through the bundle's source map. It reads the map on the
 * first error, since Node's own support would slow the start of every worker. That takes tens of milliseconds, so
 * keep one for many errors.
 */
export class UserStacks {
  readonly #maps = new Map<string, SourceMap | undefined>();
  #ourRoot: string | undefined;

  /** The one that a worker's steps share. */
  static of(worker: WorkerServices): UserStacks {
    return worker.resource("user stacks", () => new UserStacks());
  }

  linesOf(thrown: unknown): string[] {
    return this.#framesOf(thrown)
      .filter(({ file }) => !NOT_THE_USERS.test(file) && !this.#isOurs(file))
      .map(({ callee, file, line, column }) => {
        const place = `${file}:${line}:${column}`;
        return `    at ${callee ? `${callee} (${place})` : place}`;
      });
  }

  close(): void {
    this.#maps.clear();
  }

  #isOurs(file: string): boolean {
    this.#ourRoot ??= this.#framesOf(new Error())[0]?.file.match(/^(.*)sdk-harness\/user-stack\.[jt]s$/)?.[1];
    if (this.#ourRoot === undefined || !file.startsWith(this.#ourRoot)) return false;
    return OUR_FOLDERS.test(file.slice(this.#ourRoot.length)) && !TEST_CODE.test(file);
  }

  #framesOf(thrown: unknown): Frame[] {
    return stackOf(thrown)
      .split("\n")
      .flatMap((text) => {
        const [, callee, location, line, column] = FRAME.exec(text) ?? [];
        if (location === undefined) return [];
        const file = pathOf(location);
        if (!this.#maps.has(file)) this.#maps.set(file, /\.[cm]?js$/.test(file) ? readInlineMap(file) : undefined);
        const map = this.#maps.get(file);
        const frame = { callee, file, line: Number(line), column: Number(column) };
        const traced = map ? traceBack(frame, map) : frame;
        return traced ? { ...traced, file: traced.file.replaceAll("\\", "/") } : [];
      });
  }
}

function pathOf(location: string): string {
  try {
    return fileURLToPath(location);
  } catch {
    // It is a path already, or one of Node's own modules.
    return location;
  }
}

function stackOf(thrown: unknown): string {
  try {
    const stack = (thrown as Error | null | undefined)?.stack;
    return typeof stack === "string" ? stack : "";
  } catch {
    return "";
  }
}

/** Undefined for code that the bundler wrote. */
function traceBack(frame: Frame, map: SourceMap): Frame | undefined {
  const entry: Partial<SourceMapping> = map.findEntry(frame.line - 1, frame.column - 1);
  const { originalSource: source, originalLine = 0, originalColumn = 0 } = entry;
  if (source === undefined || entry.generatedLine !== frame.line - 1) return undefined;
  // On a cluster the bundle has moved, and a path from its first folder leads nowhere.
  const local = resolve(dirname(frame.file), source);
  const file = existsSync(local) ? local : source.replace(/^(?:\.\.\/)+/, "");
  return { callee: frame.callee, file, line: originalLine + 1, column: originalColumn + 1 };
}

function readInlineMap(file: string): SourceMap | undefined {
  try {
    const code = readFileSync(file, "latin1");
    const start = code.lastIndexOf(`\n${INLINE_MAP}`);
    if (start < 0) return undefined;
    const payload = JSON.parse(Buffer.from(code.slice(start + 1 + INLINE_MAP.length), "base64").toString());
    return new SourceMap({ ...payload, sourcesContent: [] });
  } catch {
    // The frame is then shown as it is.
    return undefined;
  }
}
