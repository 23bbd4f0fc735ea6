import { BeamlineError, describeKind } from "../../errors.js";
import { Emission } from "../../steps/emission.js";
import { MAX_DEPTH } from "./format.js";

/** Enough of a path to find the place. */
const SHOWN_STEPS = 12;

/** The kinds of object that the default coder carries. An instance of a subclass would come back as something else. */
type ObjectKind = "record" | "array" | "Date" | "Map" | "Set" | "Uint8Array" | "Buffer";

const KINDS: ReadonlyMap<unknown, ObjectKind> = new Map<unknown, ObjectKind>([
  [Object.prototype, "record"],
  [null, "record"],
  [Array.prototype, "array"],
  [Date.prototype, "Date"],
  [Map.prototype, "Map"],
  [Set.prototype, "Set"],
  [Uint8Array.prototype, "Uint8Array"],
  [Buffer.prototype, "Buffer"],
]);

/** Which of the carried kinds `value` is, if any. */
export function kindOf(value: object): ObjectKind | undefined {
  const prototype = Object.getPrototypeOf(value);
  return KINDS.get(prototype) ?? kindFromAnotherRealm(prototype);
}

// Jest runs tests in a realm of their own, so what Node's modules return there has other copies of the built-in classes.
function kindFromAnotherRealm(prototype: object): ObjectKind | undefined {
  const maker = Object.getOwnPropertyDescriptor(prototype, "constructor")?.value;
  if (typeof maker !== "function" || !Function.prototype.toString.call(maker).endsWith("{ [native code] }"))
    return undefined;
  const local = [Object, Array, Date, Map, Set, Uint8Array].find(({ name }) => name === maker.name);
  return local && KINDS.get(local.prototype);
}

/** Finds the first part of `value` that the default coder cannot carry, and says what and where it is. Slow. */
export function findRefusal(value: unknown): BeamlineError | undefined {
  return search(value, [], new Set());
}

function search(value: unknown, path: string[], ancestors: Set<unknown>): BeamlineError | undefined {
  if (typeof value === "function" || typeof value === "symbol")
    return refusal(describeKind(value), path, "Leave it out.");
  if (typeof value !== "object" || value === null) return undefined;
  const kind = kindOf(value);
  if (value instanceof Emission) {
    return refusal("the result of timestamped() or of an output", path, "Yield that from flatMap or parDo.");
  }
  if (kind === undefined) {
    const advice =
      value instanceof Promise
        ? "Await it first."
        : "Copy what you need into a plain object, or give the collection a coder with .withCoder(coders.custom(...)).";
    return refusal(Array.isArray(value) ? "a subclass of Array" : describeKind(value), path, advice);
  }
  if (ancestors.has(value))
    return refusal("a value that contains itself", path, "Break the cycle, for example with an id.");
  if (path.length >= MAX_DEPTH) return refusal(`a value nested more than ${MAX_DEPTH} deep`, path, "Flatten it.");
  ancestors.add(value);
  for (const [step, part] of partsOf(value, kind)) {
    path.push(step);
    const found = search(part, path, ancestors);
    if (found) return found;
    path.pop();
  }
  ancestors.delete(value);
  return undefined;
}

function* partsOf(value: object, kind: ObjectKind): Generator<[step: string, part: unknown]> {
  let index = 0;
  if (kind === "record") {
    for (const [key, part] of Object.entries(value)) {
      yield [/^[A-Za-z_$][\w$]*$/.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`, part];
    }
  } else if (kind === "Map") {
    for (const [key, part] of value as Map<unknown, unknown>) {
      yield [`.keys()[${index}]`, key];
      yield [typeof key === "string" ? `.get(${JSON.stringify(key)})` : `.values()[${index}]`, part];
      index++;
    }
  } else if (kind === "array" || kind === "Set") {
    for (const part of value as Iterable<unknown>) yield [`${kind === "Set" ? ".values()" : ""}[${index++}]`, part];
  }
}

function refusal(what: string, path: readonly string[], advice: string): BeamlineError {
  const shown = path.slice(0, SHOWN_STEPS).join("") + (path.length > SHOWN_STEPS ? "..." : "");
  const place = path.length > 0 ? ` (at value${shown})` : "";
  return new BeamlineError("coding", `The default coder cannot carry ${what}${place}. ${advice}`);
}
