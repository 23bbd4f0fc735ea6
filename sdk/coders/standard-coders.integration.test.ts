import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { parseAllDocuments } from "yaml";
import { pythonPeer } from "../../conformance/peers/python.js";
import { decodeMessage } from "../../proto/codec.js";
import { CODER_URNS, LOGICAL_TYPE_URNS } from "../../proto/urns.js";
import { GLOBAL_WINDOW } from "../windowing/window.js";
import { ByteReader } from "./byte-reader.js";
import { coderFromProto } from "./coder-proto.js";
import { decodeAll, decodeFromBytes, encodeToBytes } from "./encoding.js";
import { toHex } from "./fixtures/hex.js";
import { decodeUnnestedFromBytes, encodeUnnestedToBytes } from "./fixtures/unnested.js";
import { skipperFor } from "./skipper.js";
import { ContinuedIterable } from "./standard.js";
import { exactIntervalWindow } from "./window-coders.js";

const file = join(pythonPeer().sitePackages, "apache_beam/portability/api/standard_coders.yaml");
// The file has closing braces further left than YAML 1.2 allows, and its examples are keyed by their bytes.
const text = readFileSync(file, "utf8").replace(/^ {2}\}/gm, "   }");
const documents = parseAllDocuments(text, { intAsBigInt: true });
const groups = documents.map((document) => document.toJS());

const bytesOf = (text) => new Uint8Array(Buffer.from(text ?? "", "latin1"));
const TIMINGS = { EARLY: "early", ON_TIME: "onTime", LATE: "late", UNKNOWN: "unknown" };

function addCoder({ urn, payload, components = [] }, protos) {
  const componentCoderIds = components.map((component) => addCoder(component, protos));
  const id = `coder${Object.keys(protos).length}`;
  protos[id] = { spec: { urn, payload: bytesOf(payload) }, componentCoderIds };
  return id;
}

function paneOf(pane) {
  const indexes = { index: Number(pane.index), nonSpeculativeIndex: Number(pane.on_time_index) };
  return { timing: TIMINGS[pane.timing], isFirst: pane.is_first, isLast: pane.is_last, ...indexes };
}

function fieldOf(json, type) {
  if (json === null) return null;
  if (type.rowType)
    return Object.fromEntries(type.rowType.schema.fields.map(({ name, type }) => [name, fieldOf(json[name], type)]));
  if (type.arrayType) return json.map((item) => fieldOf(item, type.arrayType.elementType));
  if (type.mapType)
    return new Map(Object.entries(json).map(([key, item]) => [key, fieldOf(item, type.mapType.valueType)]));
  if (type.logicalType?.urn === LOGICAL_TYPE_URNS.decimal) return json;
  // The file gives this one as it lies on the wire, with the top bit flipped.
  if (type.logicalType?.urn === LOGICAL_TYPE_URNS.millisInstant) return new Date(Number(json + 2n ** 63n));
  if (type.logicalType) return fieldOf(json, type.logicalType.representation);
  if (type.atomicType === "BYTES") return bytesOf(json);
  if (type.atomicType === "FLOAT") return Math.fround(Number(json));
  return ["STRING", "BOOLEAN", "INT64"].includes(type.atomicType) ? json : Number(json);
}

function valueOfExample(json, { urn, payload, components: [first, second] = [] }) {
  const windows = () => json.windows.map((window) => valueOfExample(window, second));
  switch (urn) {
    case CODER_URNS.bytes:
      return bytesOf(json);
    case CODER_URNS.stringUtf8:
    case CODER_URNS.bool:
      return json;
    case CODER_URNS.varint:
    case CODER_URNS.double:
      return Number(json);
    case CODER_URNS.kv:
      return [valueOfExample(json.key, first), valueOfExample(json.value, second)];
    case CODER_URNS.iterable:
    case CODER_URNS.stateBackedIterable:
      return json.map((item) => valueOfExample(item, first));
    case CODER_URNS.nullable:
      return json === null ? null : valueOfExample(json, first);
    case CODER_URNS.globalWindow:
      return GLOBAL_WINDOW;
    case CODER_URNS.intervalWindow: {
      const [start, end] = [Number(json.end - json.span), Number(json.end)];
      return Number.isSafeInteger(end) ? { start, end } : exactIntervalWindow(json.end, json.span);
    }
    case CODER_URNS.customWindow:
      return valueOfExample(json.window, first);
    case CODER_URNS.shardedKey:
      return { shardId: bytesOf(json.shardId), key: valueOfExample(json.key, first) };
    case CODER_URNS.windowedValue:
    case CODER_URNS.paramWindowedValue:
      return {
        value: valueOfExample(json.value, first),
        timestamp: Number(json.timestamp),
        windows: windows(),
        pane: paneOf(json.pane),
      };
    case CODER_URNS.timer: {
      const timer = {
        key: valueOfExample(json.userKey, first),
        tag: json.dynamicTimerTag,
        windows: windows(),
        clear: json.clearBit,
      };
      if (timer.clear) return timer;
      return {
        ...timer,
        fireTimestamp: Number(json.fireTimestamp),
        holdTimestamp: Number(json.holdTimestamp),
        pane: paneOf(json.pane),
      };
    }
    case CODER_URNS.row:
      return fieldOf(json, { rowType: { schema: decodeMessage("Schema", bytesOf(payload)) } });
    default:
      throw new Error(`Beam's examples have a coder that this test does not know: ${urn}`);
  }
}

function withState(value, coder, state) {
  if (!(value instanceof ContinuedIterable)) return value;
  return [...value.first, ...decodeAll(coder.components[0], bytesOf(state[Buffer.from(value.token).toString()]))];
}

test("all of Beam's examples are read", () => {
  expect(documents.flatMap(({ errors }) => errors)).toEqual([]);
  expect(groups).toHaveLength(45);
  expect(new Set(groups.map(({ coder }) => coder.urn)).size).toBe(17);
});

describe.each(groups.map((group, index) => [`${group.coder.urn}, group ${index + 1}`, group]))("%s", (_, group) => {
  const contexts = group.nested === undefined ? [true, false] : [group.nested];

  test.each(contexts)("decodes and encodes Beam's examples, nested: %s", (nested) => {
    const protos = {};
    const id = addCoder(group.coder, protos);
    const coder = coderFromProto(id, protos);
    const [encode, decode] = nested
      ? [encodeToBytes, decodeFromBytes]
      : [encodeUnnestedToBytes, decodeUnnestedFromBytes];
    expect(Object.keys(group.examples)).not.toHaveLength(0);
    for (const [encoded, json] of Object.entries(group.examples)) {
      const bytes = bytesOf(encoded);
      const value = valueOfExample(json, group.coder);
      const decoded = decode(coder, bytes);
      expect(withState(decoded, coder, group.coder.state)).toEqual(value);
      if (group.coder.non_deterministic) {
        expect(decode(coder, encode(coder, value))).toEqual(value);
        expect(withState(decode(coder, encode(coder, decoded)), coder, group.coder.state)).toEqual(value);
      } else {
        expect(toHex(encode(coder, value))).toBe(toHex(bytes));
        expect(toHex(encode(coder, decoded))).toBe(toHex(bytes));
      }
      if (!nested) continue;
      const reader = new ByteReader(Uint8Array.of(...bytes, 1, 2, 3));
      skipperFor(id, protos)(reader);
      expect(reader.position).toBe(bytes.length);
    }
  });
});
