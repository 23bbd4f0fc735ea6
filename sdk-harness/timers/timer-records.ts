import type { TimerRecord } from "../../sdk/coders/standard.js";
import { NO_FIRING, type Window } from "../../sdk/windowing/window.js";
import type { TimerFamily, TimerSetting } from "./due-timers.js";
import type { TimerChange } from "./key-timers.js";

const ESCAPE = "\\";
/** Flink takes a timer whose tag starts in one of the last two ways for its own. */
const NEEDS_ESCAPE = /^(\\|sdf_checkpoint|__)/;

/** A change as it goes to the runner. Some runners forget a timer's pane, so it never has one. */
export function toRecord(key: unknown, windows: readonly Window[], change: TimerChange): TimerRecord<unknown> {
  const { setting } = change;
  const tag = NEEDS_ESCAPE.test(change.tag) ? ESCAPE + change.tag : change.tag;
  if (!setting) return { key, tag, windows, clear: true };
  const { time: fireTimestamp, outputTimestamp: holdTimestamp } = setting;
  return { key, tag, windows, clear: false, fireTimestamp, holdTimestamp, pane: NO_FIRING };
}

/** A timer that the runner has fired. */
export function fromRecord(family: TimerFamily, record: TimerRecord<unknown> & { clear: false }): TimerSetting {
  const tag = record.tag.startsWith(ESCAPE) ? record.tag.slice(ESCAPE.length) : record.tag;
  return { family, tag, time: record.fireTimestamp, outputTimestamp: record.holdTimestamp };
}

/** `record` with its time moved by `millis`, unless that is one of the sentinels, which have no neighbours. */
export function shifted(record: TimerRecord<unknown>, millis: number): TimerRecord<unknown> {
  if (millis === 0 || record.clear || !Number.isSafeInteger(record.fireTimestamp)) return record;
  return { ...record, fireTimestamp: record.fireTimestamp + millis };
}
