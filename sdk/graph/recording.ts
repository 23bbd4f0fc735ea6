import { existsSync, readdirSync, statSync } from "node:fs";
import { basename, join, relative, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { defaultCoder } from "../coders/default-coder.js";
import { decodeFromBytes, encodeToBytes } from "../coders/encoding.js";
import { BeamlineError, messageOf } from "../errors.js";
import type { GraphHost } from "./graph.js";

/** The name under which a job's code is staged. */
export const BUNDLE_NAME = "worker.mjs";

/** A file that travels with a job. */
export interface StagedFile {
  /** Its path in a worker's artifact folder, with forward slashes. */
  readonly name: string;
  /** Where it is at submission. */
  readonly path: string;
}

/** What `build` learnt from outside at submission, so that workers can be told the same. */
export interface Recording {
  readonly once: Map<string, { readonly encoded: Uint8Array; readonly isPromise: boolean }>;
  /** In the order of the calls, since a worker may spell the same path another way. */
  readonly assets: (StagedFile & { readonly given: string })[];
}

const stepPayload = (name: string): Uint8Array => Buffer.from(name);

/**
 * The host of a graph at submission. It fills `recording`, which is whole once all of `pending` has settled. `copies`
 * stand in for assets, by the path that `build` gives.
 */
export function recordingHost(
  recording: Recording,
  pending: Promise<unknown>[],
  copies?: ReadonlyMap<string, string>,
): GraphHost {
  const names = new Set<string>();
  function record(name: string, value: unknown, isPromise: boolean): unknown {
    try {
      const encoded = encodeToBytes(defaultCoder, value);
      recording.once.set(name, { encoded, isPromise });
      return decodeFromBytes(defaultCoder, encoded);
    } catch (cause) {
      const message = `The value of root.once("${name}") cannot be sent to workers. ${messageOf(cause)}`;
      throw new BeamlineError("invalid-pipeline", message, { cause });
    }
  }
  return {
    stepPayload,
    once<T>(name: string, compute: () => T): T {
      if (names.has(name)) {
        throw new BeamlineError("invalid-pipeline", `root.once("${name}") is called twice. Rename one of the calls.`);
      }
      names.add(name);
      const value = compute();
      if (!(value instanceof Promise)) return record(name, value, false) as T;
      const recorded = value.then((settled) => record(name, settled, true));
      pending.push(recorded);
      return recorded as T;
    },
    asset(given) {
      const original = resolve(given instanceof URL ? fileURLToPath(given) : given);
      const path = copies?.get(String(given)) ?? original;
      if (!existsSync(path)) {
        throw new BeamlineError(
          "invalid-pipeline",
          `The asset ${path} does not exist. Check the path given to root.asset.`,
        );
      }
      recording.assets.push({
        name: `asset-${recording.assets.length}-${basename(original)}`,
        path,
        given: String(given),
      });
      return path;
    },
  };
}

/** The host of a graph on a worker, which answers from `recording`. */
export function replayingHost(recording: Recording, artifactDirectory: string): GraphHost {
  const assets = recording.assets.values();
  const notAtSubmission = (call: string): BeamlineError =>
    new BeamlineError(
      "invalid-pipeline",
      `build calls ${call} on the worker, but did not at submission. Make it do the same each time.`,
    );
  return {
    stepPayload,
    once<T>(name: string): T {
      const recorded = recording.once.get(name);
      if (!recorded) throw notAtSubmission(`root.once("${name}")`);
      const value = decodeFromBytes(defaultCoder, recorded.encoded);
      return (recorded.isPromise ? Promise.resolve(value) : value) as T;
    },
    asset(given) {
      const asset: StagedFile | undefined = assets.next().value;
      if (!asset) throw notAtSubmission(`root.asset("${given}")`);
      // Nothing is staged for workers that run inside the submitting process.
      const staged = join(artifactDirectory, asset.name);
      return existsSync(staged) ? staged : asset.path;
    },
  };
}

/** The files of an asset, which may be a folder. */
export function filesOf(asset: StagedFile): StagedFile[] {
  if (!statSync(asset.path).isDirectory()) return [asset];
  return readdirSync(asset.path, { recursive: true, encoding: "utf8" })
    .map((entry) => join(asset.path, entry))
    .filter((path) => statSync(path).isFile())
    .map((path) => ({ name: [asset.name, ...relative(asset.path, path).split(sep)].join("/"), path }));
}
