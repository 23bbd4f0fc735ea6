import type { Elements } from "../../proto/messages.js";
import { ByteWriter } from "../../sdk/coders/byte-writer.js";
import type { Coder } from "../../sdk/coders/coder.js";
import { BeamlineError } from "../../sdk/errors.js";
import type { StreamAddress } from "../bundles/stage.js";
import type { DataOutput, Pending } from "../operators/operator.js";
import type { DataPlane } from "./data-plane.js";

/** A stream is sent once it holds this much: large enough to hide gRPC's cost, small enough for the runner to overlap. */
const CHUNK_BYTES = 256 * 1024;
/** Half of what protobuf and Java's arrays can hold. */
export const MAX_ELEMENT_BYTES = 2 ** 30;

class OutputStream implements DataOutput {
  writer = new ByteWriter();

  constructor(
    readonly address: StreamAddress,
    private readonly maxElementBytes: number,
    private readonly send: (stream: OutputStream) => Pending,
  ) {}

  write<T>(coder: Pick<Coder<T>, "encode">, value: T): Pending {
    const { writer } = this;
    const start = writer.length;
    try {
      coder.encode(value, writer);
    } catch (error) {
      writer.truncate(start);
      throw error;
    }
    if (writer.length - start > this.maxElementBytes) throw this.refuse(start);
    return writer.length < CHUNK_BYTES ? undefined : this.send(this);
  }

  take(): Uint8Array {
    if (this.writer.length < CHUNK_BYTES * 4) return this.writer.take();
    // `take` would prepare room for another element this large.
    const bytes = this.writer.view();
    this.writer = new ByteWriter();
    return bytes;
  }

  private refuse(start: number): BeamlineError {
    const size = this.writer.length - start;
    this.writer.truncate(start);
    return new BeamlineError(
      "coding",
      `It made an element of ${size} bytes, and the limit is ${this.maxElementBytes}. Split it, or pass a file's path.`,
    );
  }
}

/** How a bundle's output may travel. */
export interface OutboxOptions {
  /** Whether the runner takes output in the bundle's response. */
  readonly mayEmbed: boolean;
  readonly maxElementBytes: number;
}

/** One bundle's outgoing elements and timers, sent in chunks that end between elements. */
export class Outbox {
  readonly #instructionId: string;
  readonly #plane: DataPlane;
  readonly #streams: readonly OutputStream[];
  #mayEmbed: boolean;
  #isClosed = false;

  constructor(instructionId: string, addresses: readonly StreamAddress[], plane: DataPlane, options: OutboxOptions) {
    this.#instructionId = instructionId;
    this.#plane = plane;
    // Java fails on a response that has elements, even none, for a stage with nothing to send.
    this.#mayEmbed = options.mayEmbed && addresses.length > 0;
    this.#streams = addresses.map((at) => new OutputStream(at, options.maxElementBytes, (full) => this.#send(full)));
  }

  /** Whether the runner is behind in reading. */
  get isBlocked(): boolean {
    return !this.#mayEmbed && this.#streams.some(({ address }) => this.#plane.channel(address.url).isCongested);
  }

  stream(transformId: string, family?: string): DataOutput {
    const found = this.#streams.find(({ address }) => address.transformId === transformId && address.family === family);
    if (found) return found;
    throw new BeamlineError(
      "protocol",
      `The runner's stage has no stream for ${family ?? "elements"} of "${transformId}".`,
    );
  }

  /** Sends what has gathered, so that a slow bundle's output does not wait for a full chunk. */
  sendPartial(): void {
    for (const stream of this.#streams) {
      if (stream.writer.length > 0 && !this.#plane.channel(stream.address.url).isCongested) void this.#send(stream);
    }
  }

  /** Ends every stream. It gives the whole output instead, for the response, if that is allowed and none was sent. */
  async finish(): Promise<Elements | undefined> {
    this.#isClosed = true;
    if (this.#mayEmbed) return this.#pack(this.#streams, true).message;
    const urls = new Set(this.#streams.map(({ address }) => address.url));
    for (const url of urls) {
      const { message, size } = this.#pack(
        this.#streams.filter(({ address }) => address.url === url),
        true,
      );
      await this.#plane.channel(url).deliver(message, size);
    }
    return undefined;
  }

  /** Sends nothing more. A failed bundle's streams are left without an end, so that no runner takes them for whole. */
  abandon(): void {
    this.#isClosed = true;
  }

  #send(stream: OutputStream): Pending {
    const { message, size } = this.#pack([stream], false);
    if (this.#isClosed) return undefined;
    this.#mayEmbed = false;
    return this.#plane.channel(stream.address.url).send(message, size);
  }

  #pack(streams: readonly OutputStream[], isLast: boolean): { message: Elements; size: number } {
    const instructionId = this.#instructionId;
    const message: Required<Elements> = { data: [], timers: [] };
    let size = 0;
    for (const stream of streams) {
      const { transformId, family } = stream.address;
      const add = (bytes: Uint8Array | undefined): void => {
        if (family === undefined) message.data.push({ instructionId, transformId, data: bytes, isLast: !bytes });
        else message.timers.push({ instructionId, transformId, timerFamilyId: family, timers: bytes, isLast: !bytes });
      };
      size += stream.writer.length;
      if (stream.writer.length > 0) add(stream.take());
      // Some readers drop the bytes of a last chunk, so the end is a chunk of its own.
      if (isLast) add(undefined);
    }
    return { message, size };
  }
}
