import assert from "node:assert/strict";
import { ascending } from "../cases/numbers.js";
import type { TestRecord } from "../peers/kafka.js";

const KEYS = 100;
/** The pipeline's windows are a second long, so each holds ten records of every key. */
const RECORDS_PER_WINDOW = 1_000;

/** What the pipeline writes for one key and window. */
interface Result {
  readonly key: string;
  readonly start: number;
  readonly ids: readonly number[];
  /** How many records of the key the stateful step had seen before each. */
  readonly ranks: readonly number[];
}

const keyOf = (id: number): string => `key-${id % KEYS}`;

/** The input from the id `from` up to `to`. A record's time in milliseconds is its id. */
export function inputRecords(from: number, to: number): TestRecord[] {
  return Array.from({ length: to - from }, (_, index) => from + index).map((id) => ({
    key: keyOf(id),
    value: String(id),
    timestamp: id,
  }));
}

/** Tombstones, which the pipeline drops, and which take every partition's watermark past the last window. */
export function closingRecords(records: number): TestRecord[] {
  return inputRecords(0, KEYS).map(({ key }) => ({ key, value: null, timestamp: records + 2 * RECORDS_PER_WINDOW }));
}

/** How many results `records` records make. */
export function resultCount(records: number): number {
  return Math.floor(records / RECORDS_PER_WINDOW) * KEYS + Math.min(records % RECORDS_PER_WINDOW, KEYS);
}

/** Throws unless `lines` holds each result once, each record is in its result, and state counted each record once. */
export function checkResults(where: string, lines: readonly string[], records: number): void {
  const results = new Map<string, Result>();
  const ranksByKey = new Map<string, number[]>();
  for (const line of lines) {
    const result: Result = JSON.parse(line);
    const name = `${result.key} at ${result.start}`;
    assert.ok(!results.has(name), `${where}: the result for ${name} is there twice.`);
    results.set(name, result);
    ranksByKey.set(result.key, [...(ranksByKey.get(result.key) ?? []), ...result.ranks]);
  }
  const expected = new Map<string, number[]>();
  for (let id = 0; id < records; id++) {
    const name = `${keyOf(id)} at ${id - (id % RECORDS_PER_WINDOW)}`;
    expected.set(name, [...(expected.get(name) ?? []), id]);
  }
  for (const [name, ids] of expected) {
    const found = results.get(name)?.ids;
    assert.deepEqual(found && ascending(found), ids, `${where}: the result for ${name} holds ${found}, not ${ids}.`);
  }
  assert.equal(results.size, expected.size, `${where}: there are results that no record belongs to.`);
  for (const [key, ranks] of ranksByKey) {
    assert.ok(
      ascending(ranks).every((rank, index) => rank === index),
      `${where}: the state of ${key} missed a record, or counted one twice.`,
    );
  }
}
