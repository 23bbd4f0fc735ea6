import type { ZodType } from "zod";
import { ByteReader } from "../../sdk/coders/byte-reader.js";
import { ByteWriter } from "../../sdk/coders/byte-writer.js";
import type { Coder } from "../../sdk/coders/coder.js";
import { BeamlineError, messageOf } from "../../sdk/errors.js";
import type { ByteString } from "./stored-entries.js";

/** What a codec needs of a coder. */
export type ValueCoder<T> = Pick<Coder<T>, "encode" | "decode">;

/** Turns the keys or the values of one piece of state into bytes and back, with errors that name it. */
export class StateCodec<T = unknown> {
  readonly #bytes = new ByteWriter();
  readonly #reader = new ByteReader(this.#bytes.buffer);
  #hasEncoded = false;

  constructor(
    private readonly state: string,
    private readonly coder: ValueCoder<T>,
    private readonly schema?: ZodType<T>,
  ) {}

  /** The value as its schema has it. For one that is encoded later, or on bounded input perhaps never. */
  accept(value: T): T {
    const checked = this.#check(value, "was given a value that");
    // Trying the first one shows up a type that the coder cannot carry, even in a test that stores nothing.
    if (!this.#hasEncoded) this.encodeAccepted(checked);
    return checked;
  }

  encode(value: T): ByteString {
    return this.encodeAccepted(this.#check(value, "was given a value that"));
  }

  encodeAccepted(value: T): ByteString {
    this.#bytes.reset();
    try {
      this.coder.encode(value, this.#bytes);
    } catch (cause) {
      throw new BeamlineError("coding", `The state "${this.state}" cannot store a value. ${messageOf(cause)}`, {
        cause,
      });
    }
    this.#hasEncoded = true;
    return this.#bytes.toKey();
  }

  decode(stored: ByteString): T {
    this.#bytes.reset();
    this.#bytes.reserve(stored.length);
    this.#reader.reset(this.#bytes.buffer, 0, this.#bytes.buffer.write(stored, "latin1"));
    let value: T;
    try {
      value = this.coder.decode(this.#reader);
      this.#reader.expectEnd();
    } catch (cause) {
      const problem = `The state "${this.state}" holds a value that its coder cannot read.`;
      throw new BeamlineError("coding", `${problem} ${messageOf(cause)}`, { cause });
    }
    return this.#check(value, "holds a value that");
  }

  #check(value: T, situation: string): T {
    if (!this.schema) return value;
    const result = this.schema.safeParse(value);
    if (result.success) return result.data;
    const problems = result.error.issues.map(({ path, message }) => [...path.map(String), message].join(": "));
    const shown = problems.slice(0, 3).join("; ");
    throw new BeamlineError("coding", `The state "${this.state}" ${situation} does not fit its schema (${shown}).`);
  }
}
