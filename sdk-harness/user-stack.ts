import { existsSync, readFileSync } from "node:fs";
import { SourceMap, type SourceMapping } from "node:module";
import { dirname, resolve } from "node:path";
import { fileURLToPath } from "node:url";

const FRAME = /^\s+at (?:async )?(?:(.*?) \()?(.+?):(\d+):(\d+)\)?$/;
const INLINE_MAP = "//# sourceMappingURL=data:application/json;base64,";
const OUR_FOLDERS = /^(?:proto|sdk|sdk-harness|runner-bridge|expansion-service|cli)\//;
const TEST_CODE = /\/fixtures\/|\.test\.[jt]s$/;

interface Frame {
  readonly callee: string | undefined;
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

// Parsing a bundle's map takes tens of milliseconds, and a step may send thousands of errors to its dead letters.
const mapsByFile = new Map<string, SourceMap | undefined>();

/**
 * The lines of an error's stack that lie in the user's own code, traced back through the bundle's source map. The map
 * is read here, on the first error, since Node's own support for source maps would slow the start of every worker.
 */
export function userStack(thrown: unknown): string[] {
  const [here] = framesOf(new Error());
  const ourRoot = here?.file.match(/^(.*)sdk-harness\/user-stack\.[jt]s$/)?.[1];
  const isOurs = ({ file }: Frame): boolean =>
    file.includes("node_modules/beamline/") ||
    (ourRoot !== undefined &&
      file.startsWith(ourRoot) &&
      OUR_FOLDERS.test(file.slice(ourRoot.length)) &&
      !TEST_CODE.test(file));
  return framesOf(thrown)
    .filter((frame) => !frame.file.startsWith("node:") && !frame.file.includes("node_modules/@grpc/") && !isOurs(frame))
    .map(({ callee, file, line, column }) => {
      const place = `${file}:${line}:${column}`;
      return `    at ${callee ? `${callee} (${place})` : place}`;
    });
}

function framesOf(thrown: unknown): Frame[] {
  return stackOf(thrown)
    .split("\n")
    .flatMap((text) => {
      const [, callee, location, line, column] = FRAME.exec(text) ?? [];
      if (location === undefined) return [];
      const file = location.startsWith("file:///") ? fileURLToPath(location) : location;
      return traceBack({ callee, file, line: Number(line), column: Number(column) }) ?? [];
    });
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
function traceBack(frame: Frame): Frame | undefined {
  if (!/\.[cm]?js$/.test(frame.file)) return { ...frame, file: frame.file.replaceAll("\\", "/") };
  if (!mapsByFile.has(frame.file)) mapsByFile.set(frame.file, readInlineMap(frame.file));
  const map = mapsByFile.get(frame.file);
  if (!map) return { ...frame, file: frame.file.replaceAll("\\", "/") };
  const entry: Partial<SourceMapping> = map.findEntry(frame.line - 1, frame.column - 1);
  const { originalSource: source, originalLine = 0, originalColumn = 0 } = entry;
  if (source === undefined || entry.generatedLine !== frame.line - 1) return undefined;
  // On a cluster the bundle has moved, and a path from its first folder leads nowhere.
  const local = resolve(dirname(frame.file), source);
  const file = (existsSync(local) ? local : source.replace(/^(?:\.\.\/)+/, "")).replaceAll("\\", "/");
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
