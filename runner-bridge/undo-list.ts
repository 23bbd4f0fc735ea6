/** What must be stopped or removed when a job or a service ends, or fails to start. */
export class UndoList {
  readonly #undos: (() => unknown)[] = [];

  add(undo: () => unknown): void {
    this.#undos.push(undo);
  }

  /** Runs each once, the latest first. One that fails must not leave the others' processes behind, so it throws last. */
  async run(): Promise<void> {
    const failures: unknown[] = [];
    for (const undo of this.#undos.splice(0).reverse()) {
      try {
        await undo();
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length > 0) throw failures[0];
  }
}
