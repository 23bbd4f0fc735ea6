import { getHeapStatistics } from "node:v8";
import type { ProcessBundleRequest_CacheToken, StateKey, StateRequest, StateResponse } from "../../proto/messages.js";
import type { Bundle, OperatorSite, Pending } from "../operators/operator.js";
import { StateCache } from "./state-cache.js";
import { type Listener, StateChannel } from "./state-channel.js";

/** Beam's own option, and the default of its Java SDK. */
const CACHE_OPTION = "max_cache_memory_usage_mb";
const DEFAULT_CACHE_BYTES = 100 * 2 ** 20;
/** By default the cache leaves a small heap mostly to the steps. */
const HEAP_SHARE = 1 / 8;

const NO_BYTES = new Uint8Array();

/** A part of what a runner holds under a state key. A value may begin in one page and end in the next. */
export interface Page {
  readonly data: Uint8Array;
  /** Asks for the next page. It may expire with the bundle, so it is never cached. */
  readonly next: Uint8Array | undefined;
}

/** One bundle's use of the state channel. */
export class BundleState {
  /** The worker's cache. Its keys start with the prefix of a cache token. */
  readonly cache: StateCache;
  readonly #bundle: Bundle;
  readonly #channel: () => StateChannel;
  #inFlight = 0;
  #failedWrite: unknown;
  #onIdle: (() => void)[] = [];
  #hasAsked = false;
  readonly #writes = this.#counted({
    resolve() {},
    reject: (error) => {
      this.#failedWrite ??= error;
    },
  });

  private constructor({ worker, descriptor }: OperatorSite, bundle: Bundle) {
    const url = descriptor.stateApiServiceDescriptor?.url ?? "";
    let channel: StateChannel | undefined;
    const open = (): StateChannel => new StateChannel(worker.connection.state(url), (error) => worker.fail(error));
    this.#channel = () => {
      channel ??= worker.resource(`state channel ${url}`, open);
      return channel;
    };
    this.#bundle = bundle;
    this.cache = worker.resource("state cache", () => new StateCache(cacheCapacity(worker.options[CACHE_OPTION])));
  }

  /** The one that all the operators of `bundle` share. */
  static of(site: OperatorSite, bundle: Bundle): BundleState {
    return bundle.resource("state", () => new BundleState(site, bundle));
  }

  /** What starts the cache keys of user state, or undefined if the runner allows no caching across bundles. */
  userStatePrefix(transformId: string): string | undefined {
    return this.#prefix((token) => token.userState !== undefined, [transformId]);
  }

  /** The same for a side input. */
  sideInputPrefix(transformId: string, sideInputId: string): string | undefined {
    return this.#prefix(
      ({ sideInput }) => sideInput?.transformId === transformId && sideInput.sideInputId === sideInputId,
      [transformId, sideInputId],
    );
  }

  async page(stateKey: StateKey, continuationToken?: Uint8Array): Promise<Page> {
    const { get } = await new Promise<StateResponse>((resolve, reject) =>
      this.#request({ stateKey, get: { continuationToken } }, this.#counted({ resolve, reject })),
    );
    return { data: get?.data ?? NO_BYTES, next: get?.continuationToken?.length ? get.continuationToken : undefined };
  }

  /** A write is not waited for: its failure comes out of {@link settled}. */
  append(stateKey: StateKey, data: Uint8Array): void {
    this.#request({ stateKey, append: { data } }, this.#writes);
  }

  clear(stateKey: StateKey): void {
    this.#request({ stateKey, clear: {} }, this.#writes);
  }

  /** Waits until every request has been answered, and fails if a write did. */
  settled(): Pending {
    if (this.#inFlight === 0 && this.#failedWrite === undefined) return undefined;
    return this.#settle();
  }

  async #settle(): Promise<void> {
    while (this.#inFlight > 0) await new Promise<void>((resolve) => this.#onIdle.push(resolve));
    if (this.#failedWrite !== undefined) throw this.#failedWrite;
  }

  #request(request: StateRequest, listener: Listener): void {
    const { instructionId, signal } = this.#bundle;
    this.#inFlight++;
    if (signal.aborted) {
      listener.reject(signal.reason);
      return;
    }
    const channel = this.#channel();
    if (!this.#hasAsked) signal.addEventListener("abort", () => channel.abandon(instructionId, signal.reason));
    this.#hasAsked = true;
    request.instructionId = instructionId;
    channel.request(request, listener);
  }

  /** Keeps count of the requests in flight, once `listener` has heard. */
  #counted(listener: Listener): Listener {
    return {
      resolve: (response) => {
        listener.resolve(response);
        this.#answered();
      },
      reject: (error) => {
        listener.reject(error);
        this.#answered();
      },
    };
  }

  #answered(): void {
    if (--this.#inFlight > 0) return;
    for (const wake of this.#onIdle.splice(0)) wake();
  }

  #prefix(applies: (token: ProcessBundleRequest_CacheToken) => boolean, names: string[]): string | undefined {
    const token = this.#bundle.cacheTokens.find(applies)?.token;
    return token?.length ? JSON.stringify([Buffer.from(token).toString("base64"), ...names]) : undefined;
  }
}

function cacheCapacity(megabytes: unknown): number {
  const asked = typeof megabytes === "string" || typeof megabytes === "number" ? Number(megabytes) : Number.NaN;
  if (asked >= 0) return asked * 2 ** 20;
  return Math.min(DEFAULT_CACHE_BYTES, getHeapStatistics().heap_size_limit * HEAP_SHARE);
}
