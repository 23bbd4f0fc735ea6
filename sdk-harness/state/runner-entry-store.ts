import type { StateKey } from "../../proto/messages.js";
import type { BundleState } from "./bundle-state.js";
import type { EntryStore } from "./entry-log.js";
import { PagedValues } from "./paged-values.js";
import { appendsOf, type ByteString, type Entry, entryDecoder } from "./stored-entries.js";

/** What the stores of all a step's keys share during a bundle. */
export interface StepStore {
  readonly state: BundleState;
  readonly transformId: string;
  /** Told of each read that the step has to wait for. */
  onMiss: ((state: string) => void) | undefined;
  unsentBytes: number;
}

/** The bags that a runner holds for one key and window. */
export class RunnerEntryStore implements EntryStore {
  /** `address` is the encoded key, of `keyLength` bytes, and then the encoded window. */
  constructor(
    private readonly step: StepStore,
    private readonly address: ByteString,
    private readonly keyLength: number,
  ) {}

  read(name: string): PagedValues<Entry> {
    return new PagedValues(this.step.state, this.#stateKey(name), entryDecoder);
  }

  clear(name: string): void {
    this.step.state.clear(this.#stateKey(name));
  }

  append(name: string, entries: readonly Entry[]): void {
    for (const data of appendsOf(entries)) this.step.state.append(this.#stateKey(name), data);
  }

  missed(name: string): void {
    this.step.onMiss?.(name);
  }

  grew(bytes: number): void {
    this.step.unsentBytes += bytes;
  }

  #stateKey(userStateId: string): StateKey {
    const bytes = Buffer.from(this.address, "latin1");
    const key = bytes.subarray(0, this.keyLength);
    const window = bytes.subarray(this.keyLength);
    return { bagUserState: { transformId: this.step.transformId, userStateId, key, window } };
  }
}
