import { BeamlineError, invalidStep } from "../errors.js";
import { MAIN_TAG } from "../steps/definition.js";
import type { CollectionNode, CollectionShape, StepNode } from "./nodes.js";

/** What differs between building a graph at submission and building it again on a worker. */
export interface GraphHost {
  /** `name` is already prefixed with its scope. */
  once<T>(name: string, compute: () => T): T;
  asset(path: string | URL): string;
  /** The payload by which `Program.step` finds the step with this full name. */
  stepPayload(name: string): Uint8Array;
}

/** A primitive step to add. Its outputs are described, and the graph makes them. */
interface NewStep<Tag extends string> extends Omit<StepNode, "outputs" | "children"> {
  readonly outputs: Readonly<Record<Tag, CollectionShape>>;
}

/** Where a collection is made: under `tag` in the `outputs` of one of `siblings`. */
interface Origin {
  readonly outputs: Record<string, CollectionNode>;
  readonly tag: string;
  readonly siblings: StepNode[];
}

/** The steps of one pipeline, as `build` adds them. */
export class Graph {
  /** The outermost steps, in an order in which each follows its inputs. */
  readonly steps: StepNode[] = [];
  /** Optional packages that the steps load, which the bundle therefore has to hold. */
  readonly peers = new Set<string>();
  readonly #names = new Set<string>();
  /** The steps and collections so far. Many have a name that is derived from a claimed one. */
  readonly #ids = new Set<string>();
  readonly #origins = new Map<CollectionNode, Origin>();
  #scope: { readonly prefix: string; readonly steps: StepNode[] };
  #complete = false;

  /** `prefix` goes before every name, for a graph that becomes part of another SDK's. */
  constructor(
    readonly host: GraphHost,
    prefix = "",
  ) {
    this.#scope = { prefix, steps: this.steps };
  }

  /** The full name of the transform that is being applied. */
  get scopeName(): string {
    return this.#scope.prefix.slice(0, -1);
  }

  /** `name` within the current scope. */
  qualify(name: string): string {
    return this.#scope.prefix + name;
  }

  /** Reserves a step's full name: the `chosen` one, which must be free, or else `fallback`, numbered if need be. */
  claimName(chosen: string | undefined, fallback: string): string {
    if (chosen !== undefined && (typeof chosen !== "string" || chosen.trim() === "")) {
      throw invalidStep(this.qualify(fallback), "was given an empty name. Give it one, or leave the option out.");
    }
    let name = this.qualify(chosen ?? fallback);
    if (this.#complete) {
      throw invalidStep(name, "was added after build had finished. Add every step in build, and await what you start.");
    }
    if (chosen !== undefined && this.#names.has(name)) {
      throw invalidStep(name, "exists already. Give one of the two another name.");
    }
    for (let copy = 2; this.#names.has(name); copy++) name = this.qualify(`${fallback}#${copy}`);
    this.#names.add(name);
    return name;
  }

  /** Adds a primitive step under a name from {@link claimName}, and returns its outputs. */
  addStep<Tag extends string>(step: NewStep<Tag>): Record<Tag, CollectionNode> {
    for (const input of Object.values(step.inputs)) {
      if (input.graph !== this) throw invalidStep(step.name, `reads "${input.id}", which belongs to another pipeline.`);
      input.sealed = true;
    }
    const sealed = step.definition?.kind !== "doFn";
    const outputs: Record<string, CollectionNode> = Object.fromEntries(
      Object.entries<CollectionShape>(step.outputs).map(([tag, { bounded, windowing, coder }]) => [
        tag,
        { graph: this, id: `${step.name}.${tag}`, bounded, windowing, coder, sealed },
      ]),
    );
    this.#reserve(step.name, [`step ${step.name}`, ...Object.values(outputs).map(({ id }) => `collection ${id}`)]);
    this.#scope.steps.push({ ...step, outputs });
    for (const [tag, node] of Object.entries(outputs))
      this.#origins.set(node, { outputs, tag, siblings: this.#scope.steps });
    return outputs as Record<Tag, CollectionNode>;
  }

  /**
   * Runs `expand`, and gathers the steps that it adds into a composite under a name from {@link claimName}.
   * `describe` is for a composite that runners know by its URN.
   */
  composite<Result>(name: string, expand: () => Result, describe?: (result: Result) => Partial<StepNode>): Result {
    const outer = this.#scope;
    const children: StepNode[] = [];
    this.#scope = { prefix: `${name}/`, steps: children };
    try {
      const result = expand();
      if (result instanceof Promise) {
        result.catch(() => {});
        throw invalidStep(
          name,
          "is an async transform. A transform only adds steps: await in build, or inside a step.",
        );
      }
      const step = { name, inputs: {}, outputs: {}, inHarness: false, children, ...describe?.(result) };
      for (const output of Object.values(step.outputs)) output.sealed = true;
      if (children.length === 0) return result;
      this.#reserve(name, [`step ${name}`]);
      outer.steps.push(step);
      return result;
    } finally {
      this.#scope = outer;
    }
  }

  /**
   * Lets a step take over as the producer of `node`, whose readers stay as they are. `node`'s first producer gets a new
   * output under `coder`, which is returned, and `addRelay` adds the step that passes that on.
   */
  interpose(
    node: CollectionNode,
    coder: CollectionShape["coder"],
    addRelay: (input: CollectionNode) => CollectionNode,
  ): CollectionNode {
    const { outputs, tag, siblings } = this.#origins.get(node) as Origin;
    const first = { ...node, coder };
    outputs[tag] = first;
    const relayed = addRelay(first);
    const relay = this.#scope.steps.pop() as StepNode;
    Object.assign(node, { id: relayed.id });
    const position = siblings.findIndex((step) => step.outputs === outputs) + 1;
    siblings.splice(position, 0, { ...relay, outputs: { [MAIN_TAG]: node } });
    return first;
  }

  /** Declares that a step imports the optional package `name`. */
  usePeer(name: string): void {
    this.peers.add(name);
  }

  /** Ends construction. */
  complete(): void {
    this.#complete = true;
    if (this.steps.length === 0) {
      throw new BeamlineError(
        "invalid-pipeline",
        "The pipeline has no steps. In build, start with root.create(...) or root.apply(source).",
      );
    }
  }

  /** A pipeline holds its parts by name, so a second of one name would silently take the place of the first. */
  #reserve(step: string, ids: readonly string[]): void {
    for (const id of ids) {
      if (this.#ids.has(id)) throw invalidStep(step, `makes a second ${id}. Give one of the two steps another name.`);
      this.#ids.add(id);
    }
  }
}
