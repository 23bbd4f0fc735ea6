import { CODER_URNS } from "../../../proto/urns.js";
import { ByteWriter } from "../../../sdk/coders/byte-writer.js";
import { BeamlineError } from "../../../sdk/errors.js";
import { MAX_TIMESTAMP } from "../../../sdk/time.js";
import { GLOBAL_WINDOW, maxTimestamp, ONLY_PANE, type Window } from "../../../sdk/windowing/window.js";
import { type Block, consume } from "../storage/spool.js";
import { type Channel, ElementCursor } from "./channel.js";
import { GroupWriter } from "./group-writer.js";
import { hashKey, KeyIndex, NO_RECORD } from "./key-index.js";
import { BACKLOG_BYTES, type Operation, type Surroundings } from "./operation.js";

/** Each has a buffer while the input is dealt out; a partition that is still too large is dealt out again. */
const MAX_PARTITIONS = 256;
const PARTITION_BLOCK_BYTES = 64 << 10;
/** `KeyIndex` has 32-bit offsets. */
const MAX_GROUP_BYTES = 2 ** 31 - 1;

const sizeOf = (blocks: readonly Block[]): number => blocks.reduce((sum, { size }) => sum + size, 0);

/**
 * Groups a bounded collection once all of it is there, into one on-time pane for each key and window whatever the
 * trigger, as batch runners do. Input too large for memory is dealt out by key, and grouped one partition at a time.
 */
export class BoundedGrouping implements Operation {
  readonly inputs: readonly Channel[];
  readonly outputs: readonly Channel[];
  private readonly blocks: Block[] = [];
  private readonly writer: GroupWriter;
  private readonly work: Iterator<void>;
  private readonly partitionBytes: number;

  constructor(
    readonly name: string,
    private readonly input: Channel,
    private readonly output: Channel,
    private readonly surroundings: Surroundings,
  ) {
    this.inputs = [input];
    this.outputs = [output];
    this.writer = new GroupWriter(output, surroundings.spool);
    this.partitionBytes = surroundings.spool.memoryBytes / 4;
    this.work = this.group(this.blocks, 1, { all: new ByteWriter(), index: new KeyIndex() });
    input.subscribe((block) => this.blocks.push(block.retain()));
  }

  isBusy(): boolean {
    return this.input.isComplete && !this.output.isComplete;
  }

  advance(): void {
    if (!this.isBusy() || this.output.backlog > BACKLOG_BYTES) return;
    if (this.work.next().done) this.output.advanceTo(MAX_TIMESTAMP);
    else this.surroundings.wake();
  }

  /** Yields often, so that the job stays responsive and the stages that follow can catch up. */
  private *group(blocks: Block[], depth: number, workspace: Workspace): Generator<void> {
    const size = sizeOf(blocks);
    if (size <= this.partitionBytes) return this.groupInMemory(blocks, workspace);
    const partitions = yield* this.deal(
      blocks,
      Math.min(MAX_PARTITIONS, Math.ceil((2 * size) / this.partitionBytes)),
      depth,
    );
    for (const partition of partitions) {
      // Nearly everything in one partition means one key, which no dealing will make smaller.
      if (sizeOf(partition) > 0.9 * size) this.groupInMemory(partition, workspace);
      else yield* this.group(partition, depth + 1, workspace);
      yield;
    }
  }

  private *deal(blocks: Block[], count: number, seed: number): Generator<void, Block[][]> {
    const { spool } = this.surroundings;
    const partitions = Array.from({ length: count }, () => ({ blocks: [] as Block[], bytes: new ByteWriter() }));
    for (const block of drained(blocks)) {
      for (const cursor = new ElementCursor(this.input.format, consume(block)); cursor.next(); ) {
        const partition = partitions[hashKey(cursor, seed) % count] as (typeof partitions)[number];
        partition.bytes.writeRaw(cursor.bytes, cursor.start, cursor.end);
        if (partition.bytes.length >= PARTITION_BLOCK_BYTES) partition.blocks.push(spool.keep(partition.bytes.take()));
      }
      yield;
    }
    return partitions.map((partition) => [...partition.blocks, spool.keep(partition.bytes.toBytes())]);
  }

  private groupInMemory(blocks: Block[], workspace: Workspace): void {
    const size = sizeOf(blocks);
    if (size > MAX_GROUP_BYTES) {
      const advice = "Combine the values instead, or spread them over more keys.";
      throw new BeamlineError("job-failed", `Step "${this.name}" has over 2 GB for one key. ${advice}`, {
        step: this.name,
      });
    }
    const { all, index } = workspace;
    all.reset();
    all.reserve(size);
    for (const block of drained(blocks)) all.writeRaw(consume(block));
    const { format } = this.input;
    const cursor = new ElementCursor(format, all.view());
    index.build(cursor);
    const isPlain = format.window.urn === CODER_URNS.globalWindow && !this.readsTimestamps();
    const records: number[] = [];
    for (let key = 0; key < index.keyCount; key++) {
      records.length = 0;
      for (let at = index.firsts[key] as number; at !== NO_RECORD; at = index.nexts[at] as number) records.push(at);
      if (isPlain) this.write(cursor, index, key, GLOBAL_WINDOW, records);
      else
        for (const group of this.byWindow(cursor, index, records))
          this.write(cursor, index, key, group.window, group.records);
    }
    this.writer.flush();
  }

  private byWindow(cursor: ElementCursor, index: KeyIndex, records: readonly number[]): WindowRecords[] {
    const byEnd = new Map<number, WindowRecords[]>();
    for (const record of records) {
      cursor.seek(index.starts[record] as number);
      for (const window of cursor.header.windows) {
        const sameEnd = byEnd.get(window.end);
        const group = sameEnd?.find((other) => other.window.start === window.start);
        if (group) group.records.push(record);
        else if (sameEnd) sameEnd.push({ window, records: [record] });
        else byEnd.set(window.end, [{ window, records: [record] }]);
      }
    }
    const groups = [...byEnd.values()].flat().sort((a, b) => a.window.start - b.window.start);
    return this.input.format.strategy.mergeStatus === "NEEDS_MERGE" ? mergeSessions(groups) : groups;
  }

  private write(cursor: ElementCursor, index: KeyIndex, key: number, window: Window, records: readonly number[]): void {
    const { starts, valueStarts } = index;
    const header = { timestamp: this.timestampOf(cursor, index, window, records), windows: [window], pane: ONLY_PANE };
    const keyEnd = valueStarts[index.firsts[key] as number] as number;
    this.writer.begin(header, cursor.bytes, index.keyStarts[key] as number, keyEnd, records.length);
    for (const record of records) this.writer.bytes.writeRaw(cursor.bytes, valueStarts[record], starts[record + 1]);
  }

  private readsTimestamps(): boolean {
    const { outputTime } = this.input.format.strategy;
    return outputTime === "EARLIEST_IN_PANE" || outputTime === "LATEST_IN_PANE";
  }

  private timestampOf(cursor: ElementCursor, index: KeyIndex, window: Window, records: readonly number[]): number {
    if (!this.readsTimestamps()) return maxTimestamp(window);
    const pick = this.input.format.strategy.outputTime === "LATEST_IN_PANE" ? Math.max : Math.min;
    let timestamp = pick();
    for (const record of records) {
      cursor.seek(index.starts[record] as number);
      timestamp = pick(timestamp, cursor.header.timestamp);
    }
    return timestamp;
  }
}

/** Where one partition after another is grouped, so that they make no garbage. */
interface Workspace {
  readonly all: ByteWriter;
  readonly index: KeyIndex;
}

interface WindowRecords {
  window: Window;
  readonly records: number[];
}

function mergeSessions(byStart: readonly WindowRecords[]): WindowRecords[] {
  const sessions: WindowRecords[] = [];
  for (const group of byStart) {
    const session = sessions.at(-1);
    if (!session || group.window.start >= session.window.end) sessions.push(group);
    else {
      session.window = { start: session.window.start, end: Math.max(session.window.end, group.window.end) };
      for (const record of group.records) session.records.push(record);
    }
  }
  return sessions;
}

/** Empties `blocks` as it goes, in order, so that each can be collected as soon as it has been read. */
function* drained(blocks: Block[]): Generator<Block> {
  blocks.reverse();
  while (blocks.length > 0) yield blocks.pop() as Block;
}
