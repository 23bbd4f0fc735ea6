/** Flink finalizes only at a checkpoint, and some runners never do, so callbacks are kept long but not for ever. */
const KEEP_MS = 60 * 60_000;

/** The callbacks of finished bundles, until the runner says that their output is durable. */
export class Finalizers {
  /** The oldest first. */
  readonly #byBundle = new Map<string, { readonly callbacks: readonly (() => unknown)[]; readonly since: number }>();

  keep(instructionId: string, callbacks: readonly (() => unknown)[]): void {
    const now = Date.now();
    for (const [id, { since }] of this.#byBundle) {
      if (now - since < KEEP_MS) break;
      this.#byBundle.delete(id);
    }
    this.#byBundle.set(instructionId, { callbacks, since: now });
  }

  /** Runs every callback once, then throws the first failure. A bundle with none is no error: Prism asks about all. */
  async run(instructionId: string): Promise<void> {
    const { callbacks = [] } = this.#byBundle.get(instructionId) ?? {};
    this.#byBundle.delete(instructionId);
    const failures: unknown[] = [];
    for (const callback of callbacks) {
      try {
        await callback();
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length > 0) throw failures[0];
  }
}
