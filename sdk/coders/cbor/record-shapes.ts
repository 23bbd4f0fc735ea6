import type { ByteReader } from "../byte-reader.js";
import { ByteWriter } from "../byte-writer.js";
import { evaluate, literalKey } from "../source-text.js";
import { encodeCbor } from "./encode.js";

type Fields = Record<string, unknown>;

/** Reads one value. */
type ValueReader = (reader: ByteReader, depth: number) => unknown;
/** Reads `count` more fields, whatever their names, into `record`. */
type FieldsReader = (record: Fields, count: number, reader: ByteReader, depth: number) => Fields;
type ShapeReader = (reader: ByteReader, depth: number) => Fields;

const SLOTS = 512;
/** Generating a reader costs as much as some hundreds of records, so a shape must first show that it is common. */
const FIRST_THRESHOLD = 200;
/** Names longer than this are data, not fields. */
const MAX_NAME_LENGTH = 64;
/** Reading a record's names in order to count its shape is slow, so only one record in so many is counted. */
const SAMPLE_EVERY = 7;

interface Slot {
  reader: ShapeReader | undefined;
  misses: number;
  candidate: readonly string[];
  lead: number;
  threshold: number;
}

/**
 * Reads records, with generated code for the shapes that keep coming. That code compares the bytes of the names in
 * place of decoding them, and builds the record as one literal. It hands over to the general loop at the first name
 * that it does not expect, so the cache can only change the speed. Its size is fixed.
 */
export class RecordShapes {
  private readonly slots: (Slot | undefined)[] = new Array(SLOTS).fill(undefined);

  constructor(
    private readonly readValue: ValueReader,
    private readonly readFields: FieldsReader,
  ) {}

  /** Reads a record of `count` fields, from its first name on. */
  read(count: number, reader: ByteReader, depth: number): Fields {
    const { bytes, position } = reader;
    const hash =
      (bytes[position] as number) * 31 + (bytes[position + 1] as number) * 7 + (bytes[position + 2] as number);
    // The count is part of the index, so a slot's reader never meets a record of another size.
    const index = ((hash & 15) << 5) | count;
    const slot = this.slots[index] ?? this.newSlot(index);
    return slot.reader ? slot.reader(reader, depth) : this.finish(slot, {}, count, count, reader, depth);
  }

  private newSlot(index: number): Slot {
    const slot = { reader: undefined, misses: 0, candidate: [], lead: 0, threshold: FIRST_THRESHOLD };
    this.slots[index] = slot;
    return slot;
  }

  private finish(slot: Slot, record: Fields, left: number, count: number, reader: ByteReader, depth: number): Fields {
    this.readFields(record, left, reader, depth);
    if (++slot.misses % SAMPLE_EVERY === 0) this.countShape(slot, Object.keys(record), count);
    return record;
  }

  // A majority vote: the candidate's lead grows with each record like it, and shrinks with each other one.
  private countShape(slot: Slot, names: readonly string[], count: number): void {
    if (names.length !== count || names.some((name) => name.length > MAX_NAME_LENGTH)) return;
    if (slot.lead <= 0) slot.candidate = names;
    slot.lead += names.every((name, index) => name === slot.candidate[index]) ? SAMPLE_EVERY : -SAMPLE_EVERY;
    if (slot.lead < slot.threshold) return;
    slot.reader = this.generate(slot, slot.candidate);
    slot.lead = 0;
    // Shapes that share a slot would otherwise replace each other for ever.
    slot.threshold *= 4;
  }

  private generate(slot: Slot, names: readonly string[]): ShapeReader {
    const literal = (size: number): string =>
      `{ ${names.slice(0, size).map((name, i) => `${literalKey(name)}: v${i}`)} }`;
    const steps = names.map((name, i) => {
      const encoded = new ByteWriter();
      encodeCbor(name, encoded, false);
      const differs = [...encoded.view()].map((byte, offset) => `bytes[at + ${offset}] !== ${byte}`).join(" || ");
      return `at = reader.position;
        if (at + ${encoded.length} > reader.end || ${differs}) return finish(${literal(i)}, ${names.length - i}, reader, depth);
        reader.position = at + ${encoded.length};
        const v${i} = readValue(reader, depth);`;
    });
    const finish: FieldsReader = (record, left, reader, depth) =>
      this.finish(slot, record, left, names.length, reader, depth);
    return evaluate(
      { readValue: this.readValue, finish },
      `return function readRecord(reader, depth) {
        const bytes = reader.bytes;
        let at;
        ${steps.join("\n")}
        return ${literal(names.length)};
      };`,
    );
  }
}
