import type { ParDoPayload } from "../../proto/messages.js";
import type { Coder } from "../../sdk/coders/coder.js";
import { decodeAll } from "../../sdk/coders/encoding.js";
import type { TimerRecord, WindowedValue } from "../../sdk/coders/standard.js";
import { BeamlineError } from "../../sdk/errors.js";
import {
  DELAYED_TIMERS_ANNOTATION,
  EXPIRY_TIMER,
  RELEASE_TIMER,
  UNSORTED_STATE,
} from "../../sdk/state/hidden-state.js";
import { type DoFnStep, MAIN_TAG } from "../../sdk/steps/definition.js";
import { PACKED_INPUT_ANNOTATION } from "../../sdk/steps/packed-values.js";
import { type ElementHeader, maxTimestamp, type Window } from "../../sdk/windowing/window.js";
import { packedCoder } from "../grouping/packed-values.js";
import { eachInBlock } from "../grouping/reified-values.js";
import { inEachWindow } from "../operators/each-window.js";
import {
  after,
  type Bundle,
  inTurn,
  type Operator,
  type OperatorSite,
  type Pending,
  type Receiver,
} from "../operators/operator.js";
import { parDoPayloadOf } from "../operators/payloads.js";
import { partOf } from "../stage-coders.js";
import type { TimerFamily } from "../timers/due-timers.js";
import type { TimerChange } from "../timers/key-timers.js";
import { pendingTimersOf } from "../timers/pending-timers.js";
import { fromRecord, shifted, toRecord } from "../timers/timer-records.js";
import { processInLanes } from "./key-lanes.js";
import type { KeyWindow } from "./key-window.js";
import { ReadAhead } from "./read-ahead.js";
import { type KeyCoders, RunnerKeys } from "./runner-keys.js";
import { type KeyedElement, StatefulCalls } from "./stateful-calls.js";
import { fireTimers } from "./timer-firing.js";
import { unsortedOf } from "./unsorted-elements.js";

/** How many elements wait while their keys' state is read. */
const READ_AHEAD_ELEMENTS = 2_048;

const EXPIRY: TimerFamily = { name: EXPIRY_TIMER, isEventTime: true };
const RELEASE: TimerFamily = { name: RELEASE_TIMER, isEventTime: true };

/**
 * Runs a stateful step whose state and timers the runner holds. Elements are processed a chunk at a time, behind the
 * reads for all their keys. Timers fire at the end of the bundle: only then are they all here to be put in order.
 */
export class StatefulOperator implements Operator {
  readonly name: string;
  readonly receive: Receiver;
  readonly #site: OperatorSite;
  readonly #payload: ParDoPayload;
  readonly #calls: StatefulCalls;
  readonly #coders: KeyCoders;
  readonly #timerCoders = new Map<string, Coder<TimerRecord<unknown>>>();
  readonly #withTimers = new Set<KeyWindow>();
  #waiting: KeyedElement[] = [];
  #running: { readonly bundle: Bundle; readonly keys: RunnerKeys } | undefined;

  constructor(site: OperatorSite, step: DoFnStep) {
    const input = site.transform.inputs?.[MAIN_TAG] ?? "";
    const pairs = site.coders.element(input);
    const packing = site.transform.annotations?.[PACKED_INPUT_ANNOTATION];
    const reified = packing && packedCoder<WindowedValue<unknown>>(site, packing);
    const accept: Receiver = (element, header) => this.#accept(element, header);
    this.receive = inEachWindow(reified ? eachInBlock(reified, accept) : accept);
    this.name = step.name;
    this.#site = site;
    this.#payload = parDoPayloadOf(site);
    this.#calls = new StatefulCalls(site, step, reified ? partOf(reified as Coder<unknown>, 0) : partOf(pairs, 1));
    this.#coders = { key: partOf(pairs, 0), window: site.coders.window(input) };
  }

  start(bundle: Bundle): Pending {
    this.#running = { bundle, keys: new RunnerKeys(this.#site, bundle, this.#calls, this.#coders) };
    return this.#calls.invoker.start(bundle);
  }

  receiveTimers(name: string, bytes: Uint8Array): Pending {
    const family = [...this.#calls.stepTimers.families, EXPIRY, RELEASE].find((known) => known.name === name);
    if (!family) throw new BeamlineError("protocol", `The runner fired the timer "${name}", which it does not have.`);
    for (const delivered of decodeAll(this.#timerCoder(name), bytes)) {
      const record = shifted(delivered, -this.#delayOf(family));
      if (record.clear) continue;
      for (const window of record.windows) {
        const target = this.#keys.find(record.key, window);
        target.state.readAhead([UNSORTED_STATE]);
        this.#withTimers.add(target);
        if (family === EXPIRY) target.isClosing = true;
        if (family === EXPIRY || family === RELEASE) target.timers.advance(family, record.fireTimestamp);
        else target.timers.deliver(fromRecord(family, record));
      }
    }
    return undefined;
  }

  endOfChunk(): Pending {
    return this.flush();
  }

  flush(): Pending {
    return this.#waiting.length === 0 ? undefined : this.#processWaiting();
  }

  async finish(): Promise<void> {
    await this.flush();
    await this.#fireTimers();
    await this.#sendTimers();
    await this.#keys.finish();
    this.#running = undefined;
    await this.#calls.invoker.finish();
  }

  teardown(): Pending {
    return this.#calls.invoker.teardown();
  }

  isAbandoned(): boolean {
    return this.#calls.invoker.isAbandoned();
  }

  get #keys(): RunnerKeys {
    return this.#running?.keys as RunnerKeys;
  }

  #accept(element: unknown, header: ElementHeader): Pending {
    const target = this.#keys.find((element as unknown[])[0], header.windows[0] as Window);
    this.#waiting.push({ target, element, header });
    return this.#waiting.length < READ_AHEAD_ELEMENTS ? undefined : this.#processWaiting();
  }

  async #processWaiting(): Promise<void> {
    const waiting = this.#waiting;
    this.#waiting = [];
    const readAhead = new ReadAhead(() => waiting.map(({ target }) => target));
    this.#keys.store.onMiss = readAhead.missed;
    const prepare = ({ target }: KeyedElement): Promise<unknown> | undefined => {
      readAhead.enter(target);
      return target.state.preload();
    };
    if (this.#calls.parts.onWindowExpiry) await inTurn(waiting, ({ target }) => this.#setExpiry(target));
    if (this.#calls.parts.timeSorted) {
      await inTurn(waiting, (next) => this.#holdBack(next));
    } else if (this.#calls.concurrency > 1) {
      await processInLanes(this.#calls, waiting, prepare);
    } else {
      for (const next of waiting) {
        const loading = prepare(next);
        if (loading) await loading;
        const pending = this.#calls.process(next.target, next.element, next.header);
        if (pending) await pending;
      }
    }
    await this.#keys.spillIfLarge();
  }

  /** Keeps an element of a time-sorted step until the watermark passes it. */
  #holdBack({ target, element, header: { timestamp, pane } }: KeyedElement): Pending {
    const time = Math.min(timestamp, target.expiry);
    unsortedOf(target.state)?.add(timestamp, { pane, value: (element as unknown[])[1] });
    return this.#setHidden(target, RELEASE, String(time), time, time);
  }

  #setExpiry(target: KeyWindow): Pending {
    const { state, expiry, windows } = target;
    if (state.hasExpiryTimer) return undefined;
    state.hasExpiryTimer = true;
    const hold = this.#calls.parts.onWindowExpiry ? maxTimestamp(windows[0]) : expiry;
    return this.#setHidden(target, EXPIRY, "", expiry, hold);
  }

  /** Without `onWindowExpiry`, the timer is there only while processing-time timers are: the global window never ends. */
  #guardPendingTimers(target: KeyWindow): Pending {
    const pending = pendingTimersOf(target.state)?.log;
    if (!pending?.isComplete || this.#calls.parts.onWindowExpiry || target.isClosing) return undefined;
    if (pending.entries.length > 0) return this.#setExpiry(target);
    target.state.hasExpiryTimer = false;
    return this.#send(target, { family: EXPIRY, tag: "", setting: undefined });
  }

  async #fireTimers(): Promise<void> {
    const targets = [...this.#withTimers];
    this.#withTimers.clear();
    const readAhead = new ReadAhead(() => targets);
    this.#keys.store.onMiss = readAhead.missed;
    for (const target of targets) {
      readAhead.enter(target);
      await Promise.all([target.state.preload(), unsortedOf(target.state)?.log.load()]);
      await fireTimers(this.#calls, target);
    }
  }

  async #sendTimers(): Promise<void> {
    for (const target of this.#keys.all) {
      if (!target.usesTimers) continue;
      const sending = inTurn([...target.timers.changes], (change) => this.#send(target, change));
      const pending = after(sending, () => this.#guardPendingTimers(target));
      if (pending) await pending;
    }
  }

  #setHidden(target: KeyWindow, family: TimerFamily, tag: string, time: number, outputTimestamp: number): Pending {
    return this.#send(target, { family, tag, setting: { family, tag, time, outputTimestamp } });
  }

  #send({ key, windows }: KeyWindow, change: TimerChange): Pending {
    const { name } = change.family;
    const output = this.#running?.bundle.timerOutput(this.#site.transformId, name);
    return output?.write(this.#timerCoder(name), shifted(toRecord(key, windows, change), this.#delayOf(change.family)));
  }

  #delayOf({ isEventTime }: TimerFamily): number {
    return isEventTime && this.#site.transform.annotations?.[DELAYED_TIMERS_ANNOTATION] ? 1 : 0;
  }

  #timerCoder(family: string): Coder<TimerRecord<unknown>> {
    const id = this.#payload.timerFamilySpecs?.[family]?.timerFamilyCoderId ?? "";
    const coder = this.#timerCoders.get(family) ?? (this.#site.coders.byId(id) as Coder<TimerRecord<unknown>>);
    this.#timerCoders.set(family, coder);
    return coder;
  }
}
