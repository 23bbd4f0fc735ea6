import { ByteWriter } from "../../sdk/coders/byte-writer.js";
import type { Coder } from "../../sdk/coders/coder.js";
import type { Window } from "../../sdk/windowing/window.js";
import type { Bundle, OperatorSite, Pending } from "../operators/operator.js";
import { BundleState } from "../state/bundle-state.js";
import { KeyState } from "../state/key-state.js";
import { RunnerEntryStore, type StepStore } from "../state/runner-entry-store.js";
import { KeyWindow } from "./key-window.js";
import type { StatefulCalls } from "./stateful-calls.js";

// A long bundle sends its writes and starts afresh once they are large, or its keys take as much memory as the cache may.
const BYTES_PER_KEY = 1_500;
const MIN_KEYS = 4_096;
const MAX_UNSENT_BYTES = 16 * 2 ** 20;

/** The coders of a stateful step's input, as the runner has them. */
export interface KeyCoders {
  readonly key: Coder<unknown>;
  readonly window: Coder<Window>;
}

/**
 * The keys and windows that one bundle has met, with state that the runner holds. State leaves the cache while the
 * bundle has it and returns only if the bundle succeeds, so a failure cannot leave a change behind.
 */
export class RunnerKeys {
  readonly store: StepStore;
  readonly #targets = new Map<string, KeyWindow>();
  readonly #state: BundleState;
  readonly #cachePrefix: string | undefined;
  readonly #address = new ByteWriter();
  #startsEmpty: boolean;
  #keysAtLastSpill = 0;

  constructor(
    site: OperatorSite,
    private readonly bundle: Bundle,
    private readonly calls: StatefulCalls,
    private readonly coders: KeyCoders,
  ) {
    this.#state = BundleState.of(site, bundle);
    this.store = { state: this.#state, transformId: site.transformId, onMiss: undefined, unsentBytes: 0 };
    this.#cachePrefix = this.#state.userStatePrefix(site.transformId);
    this.#startsEmpty = bundle.hasNoState;
  }

  get all(): Iterable<KeyWindow> {
    return this.#targets.values();
  }

  /** The one object for this key and window. The first time, it starts to read the value state. */
  find(key: unknown, window: Window): KeyWindow {
    const address = this.#address;
    address.reset();
    this.coders.key.encode(key, address);
    const keyLength = address.length;
    this.coders.window.encode(window, address);
    const id = address.toKey();
    const known = this.#targets.get(id);
    if (known) return known;

    const store = new RunnerEntryStore(this.store, id, keyLength);
    const cached = this.#cachePrefix && (this.#state.cache.take(this.#cachePrefix + id) as KeyState | undefined);
    const state = cached || new KeyState(this.calls.layouts, store, this.#startsEmpty);
    state.store = store;
    state.readAhead();
    const target = new KeyWindow(key, window, state, this.calls.stepTimers);
    this.#targets.set(id, target);
    return target;
  }

  /** Between calls: sends the writes so far if they, or the keys, have become many. */
  spillIfLarge(): Pending {
    const maxKeys = this.#keysAtLastSpill + Math.max(MIN_KEYS, this.#state.cache.capacity / BYTES_PER_KEY);
    if (this.#targets.size < maxKeys && this.store.unsentBytes < MAX_UNSENT_BYTES) return undefined;
    for (const [id, target] of this.#targets) {
      target.state.flush();
      // Timers go out at the end, once it is known which of them the runner has fired meanwhile.
      if (target.usesTimers) continue;
      target.state.store = undefined;
      this.#targets.delete(id);
    }
    this.#startsEmpty = false;
    this.store.unsentBytes = 0;
    this.#keysAtLastSpill = this.#targets.size;
    return this.#state.settled();
  }

  /** Sends all writes together, and waits for the runner to confirm them. */
  finish(): Pending {
    for (const { state } of this.all) {
      state.flush();
      state.store = undefined;
    }
    const prefix = this.#cachePrefix;
    if (prefix !== undefined) this.bundle.onSuccess(() => this.#returnToCache(prefix));
    return this.#state.settled();
  }

  #returnToCache(prefix: string): void {
    for (const [id, { state, isClosing }] of this.#targets) {
      if (!isClosing) this.#state.cache.put(prefix + id, state, state.weight());
    }
  }
}
