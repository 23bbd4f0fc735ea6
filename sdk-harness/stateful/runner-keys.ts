import type { StateKey } from "../../proto/messages.js";
import { ByteWriter } from "../../sdk/coders/byte-writer.js";
import type { Coder } from "../../sdk/coders/coder.js";
import type { Window } from "../../sdk/windowing/window.js";
import type { Bundle, OperatorSite, Pending } from "../operators/operator.js";
import { BundleState } from "../state/bundle-state.js";
import type { EntryStore } from "../state/entry-log.js";
import { KeyState } from "../state/key-state.js";
import { PagedValues } from "../state/paged-values.js";
import { appendsOf, entryDecoder } from "../state/stored-entries.js";
import { KeyWindow } from "./key-window.js";
import type { StatefulCalls } from "./stateful-calls.js";

// Past either of these, a long bundle sends its writes and starts afresh, so that its memory stays bounded.
const MAX_KEYS = 20_000;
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
  /** Told of each read that a step has to wait for. */
  onMiss: ((state: string) => void) | undefined;
  readonly #targets = new Map<string, KeyWindow>();
  readonly #state: BundleState;
  readonly #cachePrefix: string | undefined;
  readonly #address = new ByteWriter();
  #startsEmpty: boolean;
  #unsentBytes = 0;
  #keysAtLastSpill = 0;

  constructor(
    private readonly site: OperatorSite,
    private readonly bundle: Bundle,
    private readonly calls: StatefulCalls,
    private readonly coders: KeyCoders,
  ) {
    this.#state = BundleState.of(site, bundle);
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

    const store = this.#storeFor(id, keyLength);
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
    if (this.#targets.size - this.#keysAtLastSpill < MAX_KEYS && this.#unsentBytes < MAX_UNSENT_BYTES) return undefined;
    for (const [id, target] of this.#targets) {
      target.state.flush();
      // Timers go out at the end, once it is known which of them the runner has fired meanwhile.
      if (target.usesTimers) continue;
      target.state.store = undefined;
      this.#targets.delete(id);
    }
    this.#startsEmpty = false;
    this.#unsentBytes = 0;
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

  #storeFor(id: string, keyLength: number): EntryStore {
    const stateKey = (userStateId: string): StateKey => {
      const bytes = Buffer.from(id, "latin1");
      const { transformId } = this.site;
      const [key, window] = [bytes.subarray(0, keyLength), bytes.subarray(keyLength)];
      return { bagUserState: { transformId, userStateId, key, window } };
    };
    return {
      read: (name) => new PagedValues(this.#state, stateKey(name), entryDecoder),
      clear: (name) => this.#state.clear(stateKey(name)),
      append: (name, entries) => {
        for (const data of appendsOf(entries)) this.#state.append(stateKey(name), data);
      },
      missed: this.#missed,
      grew: this.#grew,
    };
  }

  readonly #missed = (name: string): void => this.onMiss?.(name);

  readonly #grew = (bytes: number): void => {
    this.#unsentBytes += bytes;
  };
}
