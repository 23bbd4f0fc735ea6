import { METRIC_TYPE_URNS, METRIC_URNS } from "../../proto/urns.js";
import type { ByteWriter } from "../../sdk/coders/byte-writer.js";
import { showValue } from "../../sdk/coders/coding-error.js";
import { BeamlineError } from "../../sdk/errors.js";

/** Beam's SDKs stop adding to a string set at about this size, since every progress report carries it whole. */
const MAX_SET_LENGTH = 1_000_000;

/** One user metric's value in the current bundle. */
export interface MetricCell {
  readonly urn: string;
  readonly type: string;
  /** Whether the bundle has touched it. */
  isUsed: boolean;
  reset(): void;
  encode(writer: ByteWriter): void;
}

function refuse(metric: string, wanted: string, value: unknown): never {
  throw new BeamlineError("usage", `The metric "${metric}" takes ${wanted}; got ${showValue(value)}.`);
}

function checkWhole(metric: string, value: number): void {
  if (!Number.isSafeInteger(value)) refuse(metric, "whole numbers", value);
}

/** A 64-bit sum that stays a plain number until it would lose digits. */
class Sum {
  #small = 0;
  #large = 0n;

  add(amount: number): void {
    const sum = this.#small + amount;
    if (Math.abs(sum) <= Number.MAX_SAFE_INTEGER) this.#small = sum;
    else this.#large += BigInt(amount);
  }

  encode(writer: ByteWriter): void {
    writer.writeVarBigint(BigInt.asIntN(64, this.#large + BigInt(this.#small)));
  }
}

export class Counter implements MetricCell {
  readonly urn = METRIC_URNS.userSumInt64;
  readonly type = METRIC_TYPE_URNS.sumInt64;
  isUsed = false;
  #sum = new Sum();

  constructor(private readonly name: string) {}

  inc(amount = 1): void {
    checkWhole(this.name, amount);
    this.isUsed = true;
    this.#sum.add(amount);
  }

  reset(): void {
    this.#sum = new Sum();
  }

  encode(writer: ByteWriter): void {
    this.#sum.encode(writer);
  }
}

export class Distribution implements MetricCell {
  readonly urn = METRIC_URNS.userDistributionInt64;
  readonly type = METRIC_TYPE_URNS.distributionInt64;
  isUsed = false;
  #count = 0;
  #sum = new Sum();
  #min = 0;
  #max = 0;

  constructor(private readonly name: string) {}

  update(value: number): void {
    checkWhole(this.name, value);
    this.isUsed = true;
    if (this.#count === 0 || value < this.#min) this.#min = value;
    if (this.#count === 0 || value > this.#max) this.#max = value;
    this.#count++;
    this.#sum.add(value);
  }

  reset(): void {
    this.#count = 0;
    this.#sum = new Sum();
  }

  encode(writer: ByteWriter): void {
    writer.writeVarint(this.#count);
    this.#sum.encode(writer);
    writer.writeVarint(this.#min);
    writer.writeVarint(this.#max);
  }
}

export class Gauge implements MetricCell {
  readonly urn = METRIC_URNS.userLatestInt64;
  readonly type = METRIC_TYPE_URNS.latestInt64;
  isUsed = false;
  #value = 0;
  #setAt = 0;

  constructor(private readonly name: string) {}

  set(value: number): void {
    checkWhole(this.name, value);
    this.isUsed = true;
    this.#value = value;
    this.#setAt = Date.now();
  }

  reset(): void {
    this.#value = 0;
  }

  encode(writer: ByteWriter): void {
    writer.writeVarint(this.#setAt);
    writer.writeVarint(this.#value);
  }
}

export class StringSet implements MetricCell {
  readonly urn = METRIC_URNS.userSetString;
  readonly type = METRIC_TYPE_URNS.setString;
  isUsed = false;
  readonly #values = new Set<string>();
  #length = 0;

  constructor(private readonly name: string) {}

  add(value: string): void {
    if (typeof value !== "string") refuse(this.name, "strings", value);
    this.isUsed = true;
    if (this.#length >= MAX_SET_LENGTH || this.#values.has(value)) return;
    this.#values.add(value);
    this.#length += value.length + 1;
  }

  reset(): void {
    this.#values.clear();
    this.#length = 0;
  }

  encode(writer: ByteWriter): void {
    writer.writeInt32(this.#values.size);
    for (const value of this.#values) writer.writeBytes(Buffer.from(value));
  }
}
