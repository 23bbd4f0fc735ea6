import type { WindowingStrategy } from "../../../proto/messages.js";
import { ByteWriter } from "../../../sdk/coders/byte-writer.js";
import { MIN_TIMESTAMP } from "../../../sdk/time.js";
import { type Firing, PaneMachine, type PaneState } from "../../../sdk/windowing/trigger-machine/pane-machine.js";
import { isGlobalWindow, type Window } from "../../../sdk/windowing/window.js";
import { Schedule } from "../storage/schedule.js";
import type { ElementCursor } from "./channel.js";
import type { Clock } from "./operation.js";

/**
 * How far a second grouping's idea of the time may trail the real clock while earlier stages are never idle. It then
 * stops waiting for them, at the cost of an extra pane at most.
 */
const SYNCHRONIZED_LAG_MS = 1_000;

/** One key's values in one window. */
export interface Group {
  /** The encoded key, a character for each byte. */
  readonly key: string;
  readonly state: PaneState;
  readonly values: ByteWriter;
  count: number;
}

/** A window as the key of a `Map`. */
export function windowKey(window: Window): string {
  return isGlobalWindow(window) ? ":" : `${window.start}:${window.end}:`;
}

/** Holds a stream's values by key and window, merges sessions, and fires them as the strategy says. */
export class TriggeredGroups {
  private readonly machine: PaneMachine;
  private readonly groups = new Map<string, Group>();
  /** Each key's open sessions, in order. Undefined unless windows merge. */
  private readonly sessions: Map<string, Group[]> | undefined;
  private readonly touched = new Set<Group>();
  private readonly holds = new Schedule<Group>();
  private readonly watermarkAlarms = new Schedule<Group>();
  private readonly clockAlarms = new Schedule<Group>();
  /** Groups whose alarm has rung, and that wait for earlier stages to pass on what fired at that time. */
  private readonly synchronizedAlarms = new Schedule<Group>();
  private readonly times = {
    inputWatermark: MIN_TIMESTAMP,
    outputWatermark: MIN_TIMESTAMP,
    now: 0,
    synchronizedNow: Number.NEGATIVE_INFINITY,
  };

  constructor(
    strategy: WindowingStrategy,
    private readonly clock: Clock,
    private readonly onFire: (group: Group, firing: Firing) => void,
  ) {
    this.machine = new PaneMachine(strategy);
    this.sessions = strategy.mergeStatus === "NEEDS_MERGE" ? new Map() : undefined;
  }

  get outputWatermark(): number {
    return this.times.outputWatermark;
  }

  /** Adds every element from `cursor` on, by its key or all under one, and returns how many came too late. */
  addAll(cursor: ElementCursor, isKeyed: boolean): number {
    const { machine, times } = this;
    times.now = this.clock.now();
    times.synchronizedNow = Number.NEGATIVE_INFINITY;
    let dropped = 0;
    while (cursor.next()) {
      const key = isKeyed ? cursor.reader.keyOf(cursor.bodyStart, cursor.valueStart) : "";
      for (const window of cursor.header.windows) {
        const group = machine.isExpired(window, times.inputWatermark) ? undefined : this.groupFor(key, window);
        if (!group || group.state.closed) {
          dropped++;
          continue;
        }
        group.values.writeRaw(cursor.bytes, isKeyed ? cursor.valueStart : cursor.bodyStart, cursor.end);
        group.count++;
        machine.add(group.state, cursor.header.timestamp, times);
        this.touched.add(group);
      }
      // Asking after each element makes a test's panes independent of bundles; asking once makes fewer panes.
      if (this.clock.isVirtual) this.pollTouched();
    }
    this.pollTouched();
    return dropped;
  }

  advance(inputWatermark: number, isUpstreamIdle: boolean): void {
    const { times, clock, watermarkAlarms, clockAlarms, synchronizedAlarms } = this;
    times.inputWatermark = inputWatermark;
    times.now = clock.now();
    const lag = clock.isVirtual ? Number.POSITIVE_INFINITY : SYNCHRONIZED_LAG_MS;
    times.synchronizedNow = isUpstreamIdle ? times.now : times.now - lag;
    while (watermarkAlarms.firstTime < inputWatermark) this.poll(watermarkAlarms.shift());
    while (clockAlarms.firstTime <= times.now) this.poll(clockAlarms.shift());
    while (synchronizedAlarms.firstTime <= times.synchronizedNow) this.poll(synchronizedAlarms.shift());
    times.outputWatermark = Math.max(times.outputWatermark, Math.min(inputWatermark, this.holds.firstTime));
  }

  alarm(): number {
    const lag = this.clock.isVirtual ? Number.POSITIVE_INFINITY : SYNCHRONIZED_LAG_MS;
    return Math.min(this.clockAlarms.firstTime, this.synchronizedAlarms.firstTime + lag);
  }

  private groupFor(key: string, window: Window): Group {
    const known = this.groups.get(windowKey(window) + key);
    if (known) return known;
    if (!this.sessions) return this.open(key, this.machine.open(window), new ByteWriter(32));
    const sessions = this.sessions.get(key) ?? [];
    const from = firstEndingAfter(sessions, window.start);
    let to = from;
    while (to < sessions.length && (sessions[to] as Group).state.window.start < window.end) to++;
    const group = this.merge(key, window, sessions.slice(from, to));
    if (group.state.closed) return group;
    sessions.splice(from, to - from, group);
    this.sessions.set(key, sessions);
    return group;
  }

  private merge(key: string, window: Window, sources: readonly Group[]): Group {
    const [first] = sources;
    const start = Math.min(window.start, first?.state.window.start ?? window.start);
    const end = Math.max(window.end, sources.at(-1)?.state.window.end ?? window.end);
    const known = this.groups.get(windowKey({ start, end }) + key);
    if (known) return known;
    const states = sources.map(({ state }) => state);
    const group = this.open(
      key,
      this.machine.merge(states, { start, end }, this.times),
      first?.values ?? new ByteWriter(32),
    );
    for (const source of sources) {
      if (source !== first) group.values.writeRaw(source.values.view());
      group.count += source.count;
      this.forget(source);
    }
    return group;
  }

  private open(key: string, state: PaneState, values: ByteWriter): Group {
    const group = { key, state, values, count: 0 };
    this.groups.set(windowKey(state.window) + key, group);
    return group;
  }

  private pollTouched(): void {
    for (const group of this.touched) this.poll(group);
    this.touched.clear();
  }

  private poll(group: Group): void {
    const { machine, times } = this;
    const { state } = group;
    const wasClosed = state.closed;
    const firing = machine.poll(state, times);
    if (firing) this.onFire(group, firing);
    if (firing?.discards) {
      group.values.reset();
      group.count = 0;
    }
    if (state.closed && !wasClosed) this.endSession(group);
    if (machine.isExpired(state.window, times.inputWatermark)) {
      this.forget(group);
      return;
    }
    this.holds.set(group, machine.hold(state));
    this.watermarkAlarms.set(group, machine.watermarkAlarm(state, times.inputWatermark));
    const never = Number.POSITIVE_INFINITY;
    this.clockAlarms.set(group, machine.clockAlarm(state, { ...times, synchronizedNow: never }));
    this.synchronizedAlarms.set(group, machine.clockAlarm(state, { ...times, now: never }));
  }

  private endSession({ key, state }: Group): void {
    const sessions = this.sessions?.get(key);
    sessions?.splice(firstEndingAfter(sessions, state.window.start), 1);
    if (sessions?.length === 0) this.sessions?.delete(key);
  }

  private forget(group: Group): void {
    this.groups.delete(windowKey(group.state.window) + group.key);
    this.touched.delete(group);
    for (const schedule of [this.holds, this.watermarkAlarms, this.clockAlarms, this.synchronizedAlarms]) {
      schedule.delete(group);
    }
  }
}

function firstEndingAfter(sessions: readonly Group[], time: number): number {
  let low = 0;
  let high = sessions.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((sessions[middle] as Group).state.window.end > time) high = middle;
    else low = middle + 1;
  }
  return low;
}
