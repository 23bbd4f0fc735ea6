import type { StateKey } from "../../proto/messages.js";
import { ByteWriter } from "../../sdk/coders/byte-writer.js";
import type { Coder } from "../../sdk/coders/coder.js";
import { encodeToBytes } from "../../sdk/coders/encoding.js";
import { withoutLengthPrefix } from "../../sdk/coders/standard.js";
import { BeamlineError } from "../../sdk/errors.js";
import { PACKED_VIEW_URN } from "../../sdk/state/packed-side-input.js";
import type { DoFnStep } from "../../sdk/steps/definition.js";
import { BY_WINDOW_VIEW_URN } from "../../sdk/steps/gathered-side-input.js";
import type { SideInputSource, SideInputView } from "../../sdk/steps/side-input-view.js";
import { firesOnce } from "../../sdk/windowing/strategy.js";
import type { Window } from "../../sdk/windowing/window.js";
import { GLOBAL_WINDOW } from "../../sdk/windowing/window.js";
import { sideInputWindow } from "../../sdk/windowing/window-fn.js";
import type { SideInputLoader } from "../do-fn/do-fn-invoker.js";
import { type Bundle, isThenable, type OperatorSite } from "../operators/operator.js";
import { parDoPayloadOf } from "../operators/payloads.js";
import { partOf } from "../stage-coders.js";
import { BundleState } from "./bundle-state.js";
import { CachedValues, type ValuesCache } from "./cached-values.js";
import { windowKeyOf } from "./gathered-elements.js";
import { type PackedElement, unpack, unpackedCoder } from "./packed-elements.js";
import { PagedValues } from "./paged-values.js";
import { StateCache } from "./state-cache.js";
import { WholeWindows } from "./whole-windows.js";

/** A batch bundle may pass through any number of windows. Views beyond these are opened again, from the cache. */
const MAX_OPEN_WINDOWS = 256;

/** Serves `context.sideInputs` for a step. */
export function createSideInputs(site: OperatorSite, step: DoFnStep): SideInputLoader {
  const readers = Object.entries(step.sideInputs).map(([id, view]) => new SideInputReader(site, id, view));
  const named = (views: readonly unknown[]): Record<string, unknown> =>
    Object.fromEntries(readers.map(({ id }, index) => [id, views[index]]));
  return {
    start(bundle) {
      for (const reader of readers) reader.start(bundle);
    },
    viewsFor(window) {
      const opened = readers.map((reader) => reader.open(window));
      if (opened.some((entry) => entry instanceof Promise)) {
        return Promise.all(opened).then((entries) => named(entries.map(({ view }) => view)));
      }
      return named(opened.map((entry) => (entry as OpenView).view));
    },
  };
}

/** A view in a box, since a view may itself be undefined. */
interface OpenView {
  readonly view: unknown;
}

/** What lasts for one bundle. */
interface Reading {
  readonly state: BundleState;
  readonly store: ValuesCache;
  readonly prefix: string;
  readonly views: Map<string, OpenView>;
}

class SideInputReader {
  readonly #elementCoder: Coder<unknown>;
  readonly #windowCoder: Coder<Window>;
  readonly #keyWriter = new ByteWriter();
  /** Set where a rewrite has changed the form of the elements. */
  readonly #whole: WholeWindows | undefined;
  readonly #isByWindow: boolean;
  readonly #decoder: Pick<Coder<unknown>, "decode">;
  #reading: Reading | undefined;

  constructor(
    private readonly site: OperatorSite,
    readonly id: string,
    private readonly declared: SideInputView<unknown>,
  ) {
    const collectionId = site.transform.inputs?.[id] ?? "";
    this.#elementCoder = site.coders.element(collectionId);
    this.#windowCoder = site.coders.window(collectionId);
    const stored = this.#elementCoder;
    const form = parDoPayloadOf(site).sideInputs?.[id]?.viewFn?.urn;
    this.#isByWindow = form === BY_WINDOW_VIEW_URN;
    this.#decoder = stored;
    if (this.#isByWindow) this.#whole = new WholeWindows(withoutLengthPrefix(partOf(stored, 1)), true);
    if (form === PACKED_VIEW_URN) {
      const element = unpackedCoder(stored);
      const strategy = site.coders.windowing(collectionId);
      this.#whole = new WholeWindows(element, firesOnce({ fn: declared.windowFn, strategy }));
      this.#decoder = { decode: (reader) => unpack(stored.decode(reader) as PackedElement, element) };
    }
  }

  start(bundle: Bundle): void {
    const state = BundleState.of(this.site, bundle);
    const { transformId } = this.site;
    const shared = state.sideInputPrefix(transformId, this.id);
    // Without a cache token, what is read holds for this bundle alone.
    const cache = shared ? state.cache : bundle.resource("side inputs", () => new StateCache(state.cache.capacity));
    const prefix = shared ?? JSON.stringify([transformId, this.id]);
    this.#reading = { state, store: { cache, loading: new Map() }, prefix, views: new Map() };
    bundle.onSuccess(() => {
      this.#reading = undefined;
    });
  }

  open(main: Window): OpenView | Promise<OpenView> {
    const reading = this.#reading as Reading;
    const window = sideInputWindow(this.declared.windowFn, main);
    const windowKey = windowKeyOf(window);
    const known = reading.views.get(windowKey);
    if (known) return known;
    const keep = (view: unknown): OpenView => {
      if (reading.views.size >= MAX_OPEN_WINDOWS) reading.views.clear();
      reading.views.set(windowKey, { view });
      return { view };
    };
    const view = this.declared.open(this.#source(reading, window, windowKey));
    return isThenable(view) ? Promise.resolve(view).then(keep) : keep(view);
  }

  #source(reading: Reading, window: Window, windowKey: string): SideInputSource {
    const { transformId } = this.site;
    const runnersWindow = encodeToBytes(this.#windowCoder, this.#isByWindow ? GLOBAL_WINDOW : window);
    const address = { transformId, sideInputId: this.id, window: runnersWindow };
    const [keyCoder, valueCoder] = this.#elementCoder.components as [Coder<unknown>, Coder<unknown>];
    const stored = (
      cacheKey: string,
      coder: Pick<Coder<unknown>, "decode">,
      key: () => StateKey,
    ): CachedValues<unknown> => {
      const open = (): PagedValues<unknown> => {
        if (this.#reading === reading) return new PagedValues(reading.state, key(), coder);
        throw new BeamlineError(
          "invalid-pipeline",
          `The side input "${this.id}" was read after its bundle had ended. Take it from the context of each call.`,
        );
      };
      return new CachedValues(open, reading.store, reading.prefix + windowKey + cacheKey);
    };
    const all = stored(" values", this.#decoder, () => ({ iterableSideInput: address }));
    const source: SideInputSource = {
      values: () => all,
      keys: () => stored(" keys", keyCoder, () => ({ multimapKeysSideInput: address })),
      valuesOf: (key) => {
        this.#keyWriter.reset();
        keyCoder.encode(key, this.#keyWriter);
        const encoded = this.#keyWriter.toKey();
        return stored(`:${encoded}`, valueCoder, () => ({
          multimapSideInput: { ...address, key: Buffer.from(encoded, "latin1") },
        }));
      },
    };
    return this.#whole?.open(windowKey, this.#isByWindow ? source.valuesOf(windowKey) : all) ?? source;
  }
}
