import { asBuffer } from "../../../proto/as-buffer.js";
import { corruptBytes } from "../coding-error.js";
import { readVarInt32 } from "./atomic-codecs.js";
import { type FieldCodec, wrongField } from "./field-codec.js";

const DECIMAL = /^([+-]?)(\d+)(?:\.(\d+))?(?:e([+-]?\d{1,10}))?$/i;
/** A scale may be two billion. Past this many zeros a decimal is shown with an exponent. */
const MAX_ZEROS = 1000;

/** Beam's decimal as a string such as `"-12.50"`, with every digit: a scale, then a two's complement integer. */
export const decimalCodec: FieldCodec = {
  encode(value, writer) {
    const [, sign, whole, fraction = "", exponent = "0"] = (typeof value === "string" && DECIMAL.exec(value)) || [];
    const scale = fraction.length - Number(exponent);
    if (whole === undefined || scale < -MAX_ZEROS || scale >= 2 ** 31)
      throw wrongField('a decimal string such as "12.50"', value);
    // Java and Python cannot read each other's negative scales, so those are written out as zeros.
    writer.writeVarint(Math.max(scale, 0));
    writer.writeBytes(twosComplement(BigInt(`${sign}${whole}${fraction}${"0".repeat(Math.max(-scale, 0))}`)));
  },
  decode(reader) {
    const scale = readVarInt32(reader);
    const bytes = reader.readBytes();
    if (bytes.length === 0) throw corruptBytes("a decimal has no digits");
    const unscaled = fromTwosComplement(bytes);
    return scale < 0 || scale > MAX_ZEROS ? `${unscaled}E${scale < 0 ? "+" : ""}${-scale}` : pointed(unscaled, scale);
  },
};

/** `unscaled` with its last `scale` digits after a decimal point. */
export function pointed(unscaled: bigint, scale: number): string {
  if (scale === 0) return String(unscaled);
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, "0");
  return `${unscaled < 0n ? "-" : ""}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

/** The signed integer in big-endian `bytes`. */
export function fromTwosComplement(bytes: Uint8Array): bigint {
  return BigInt.asIntN(bytes.length * 8, BigInt(`0x0${asBuffer(bytes).toString("hex")}`));
}

function twosComplement(value: bigint): Uint8Array {
  const size = Math.floor((value < 0n ? ~value : value).toString(2).length / 8) + 1;
  return Buffer.from(
    BigInt.asUintN(size * 8, value)
      .toString(16)
      .padStart(size * 2, "0"),
    "hex",
  );
}
