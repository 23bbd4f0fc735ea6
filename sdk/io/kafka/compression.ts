import type { KafkaClient } from "./client.js";

type Decompress = (data: Buffer) => Buffer;

/** Opens the stream that Java's producer wraps snappy in. Two version numbers follow it, then blocks with lengths. */
const SNAPPY_STREAM_MAGIC = Buffer.from("\x82SNAPPY\0", "latin1");
const SNAPPY_STREAM_HEADER_BYTES = 16;
const EXTENDED = Symbol.for("beamline.kafka.extended");

/**
 * Teaches the client two things that real topics hold: snappy as Java writes it, and zstd before Node 22.15.
 * It unpacks batches while it parses a response, so its table of algorithms is the only place to do so.
 */
export async function extendDecompression({ compressionsAlgorithms: { snappy, zstd } }: KafkaClient): Promise<void> {
  if (!(EXTENDED in snappy)) {
    const readBlock: Decompress = snappy.decompressSync;
    Object.assign(snappy, { [EXTENDED]: true, decompressSync: (data: Buffer) => readSnappy(data, readBlock) });
  }
  if (!zstd.available) {
    const { decompress } = await import("fzstd");
    Object.assign(zstd, { decompressSync: (data: Buffer) => Buffer.from(decompress(data)) });
  }
}

function readSnappy(data: Buffer, readBlock: Decompress): Buffer {
  if (!SNAPPY_STREAM_MAGIC.equals(data.subarray(0, SNAPPY_STREAM_MAGIC.length))) return readBlock(data);
  const blocks: Buffer[] = [];
  for (let at = SNAPPY_STREAM_HEADER_BYTES; at < data.length; ) {
    const end = at + 4 + data.readUInt32BE(at);
    blocks.push(readBlock(data.subarray(at + 4, end)));
    at = end;
  }
  return Buffer.concat(blocks);
}
