import { corruptBytes } from "../coding-error.js";
import { evaluate, literalKey, quoted, setProperty } from "../source-text.js";
import { type FieldCodec, fieldError, within, wrongField } from "./field-codec.js";
import type { Shape } from "./shape.js";

/** One field on the wire. */
export interface Column {
  readonly name: string;
  readonly codec: FieldCodec;
  /** Which values are written as null. Unset if none are. */
  readonly absent: Shape["absent"];
  /** Gives the value of a null, or throws. */
  readonly whenNull: () => unknown;
}

/** How a row's bytes and its object answer to each other. */
interface RowLayout {
  /** In the order of the wire. */
  readonly columns: readonly Column[];
  /** The object's properties, in order. A column that is not among them is read and dropped. */
  readonly properties: readonly string[];
  /** The values of properties that have no column. */
  readonly filled: ReadonlyMap<string, () => unknown>;
  /** Whether any other property is refused. */
  readonly strict: boolean;
  /** Whether the count of fields and the bitmap of nulls are left out. */
  readonly bare: boolean;
}

const IS_ABSENT = { null: "=== null", undefined: "=== undefined", either: "== null" } as const;

/**
 * Generates a codec for one layout. With each property read by name and each field's codec called from a place of its
 * own, V8 inlines all of it, which a loop over the fields would prevent.
 */
export function generateRowCodec(layout: RowLayout): FieldCodec {
  const { columns, filled } = layout;
  const names = new Set(layout.properties);
  const scope: Record<string, unknown> = {
    setProperty,
    filled,
    notAnObject: (value: unknown) => wrongField("an object", value),
    inColumn: (index: number, thrown: unknown) => within(`.${columns[index]?.name}`, thrown),
    wrongCount: (count: number) => corruptBytes(`a row has ${count} fields, where its schema has ${columns.length}`),
    noSuchField: (name: string) =>
      fieldError(
        ` is not in the schema, which has ${columns.map((column) => column.name).join(", ")}.`,
        "coding",
        `.${name}`,
      ),
    names,
  };
  columns.forEach(({ codec, whenNull }, i) => {
    Object.assign(scope, { [`encode${i}`]: codec.encode, [`decode${i}`]: codec.decode, [`whenNull${i}`]: whenNull });
  });
  return evaluate(scope, `return { ${encodeSource(layout)}, ${decodeSource(layout)} };`);
}

function encodeSource({ columns, filled, strict, bare }: RowLayout): string {
  // A field called "constructor" that a row leaves out must not be found on its prototype.
  const property = (name: string): string =>
    name in Object.prototype
      ? `(Object.hasOwn(row, ${quoted(name)}) ? row[${quoted(name)}] : undefined)`
      : `row[${quoted(name)}]`;
  const loads = columns.map(({ name, absent }, i) => {
    return `const v${i} = ${property(name)}, null${i} = ${absent && !bare ? `v${i} ${IS_ABSENT[absent]}` : "false"};`;
  });
  return `encode(row, writer) {
    if (typeof row !== "object" || row === null || Array.isArray(row)) throw notAnObject(row);
    ${strict ? "for (const name in row) if (!names.has(name) && row[name] !== undefined) throw noSuchField(name);" : ""}
    ${[...filled.keys()].map((name) => `if (${property(name)} != null) throw noSuchField(${quoted(name)});`).join("\n")}
    ${loads.join("\n")}
    ${bare ? "" : headerSource(columns)}
    let at = 0;
    try {
      ${columns.map((_, i) => `at = ${i}; if (!null${i}) encode${i}(v${i}, writer);`).join("\n")}
    } catch (thrown) { throw inColumn(at, thrown); }
  }`;
}

// Zero bytes at the end of the bitmap are dropped, as Java does: Flink encodes a key again, and must get the same bytes.
function headerSource(columns: readonly Column[]): string {
  const bytes = Array.from({ length: Math.ceil(columns.length / 8) }, (_, byte) => {
    const bits = columns.slice(byte * 8, byte * 8 + 8).map((_, bit) => `(null${byte * 8 + bit} ? ${1 << bit} : 0)`);
    return `const bits${byte} = ${bits.join(" | ")}; if (bits${byte} !== 0) size = ${byte + 1};`;
  });
  return `let size = 0;
    ${bytes.join("\n")}
    writer.writeVarint(${columns.length});
    writer.writeVarint(size);
    ${bytes.map((_, byte) => `if (size > ${byte}) writer.writeByte(bits${byte});`).join("\n")}`;
}

// The bitmap may be short, and a row from before an upgrade lacks the newest fields.
function decodeSource(layout: RowLayout): string {
  const { columns, bare } = layout;
  const reads = columns.map((_, i) => {
    const isNull = `${i} >= count || (${i >> 3} < size && (reader.bytes[bitmap + ${i >> 3}] & ${1 << (i & 7)}) !== 0)`;
    return `at = ${i}; const v${i} = !whole && (${isNull}) ? whenNull${i}() : decode${i}(reader);`;
  });
  return `decode(reader) {
    const count = ${bare ? columns.length : "reader.readVarint()"};
    if (count < 0 || count > ${columns.length}) throw wrongCount(count);
    const size = ${bare ? 0 : "reader.readLength()"}, bitmap = reader.skip(size);
    const whole = size === 0 && count === ${columns.length};
    let at = 0;
    try {
      ${reads.join("\n")}
      ${buildSource(layout)}
    } catch (thrown) { throw inColumn(at, thrown); }
  }`;
}

/** Builds the object: one literal as far as the first optional property, which is left out when it is null. */
function buildSource({ columns, properties }: RowLayout): string {
  const indexes = new Map(columns.map(({ name }, index) => [name, index]));
  const literal: string[] = [];
  const later: string[] = [];
  for (const name of properties) {
    const index = indexes.get(name);
    const value = index === undefined ? `filled.get(${quoted(name)})()` : `v${index}`;
    const optional = index === undefined || columns[index]?.absent === "undefined";
    const store = name === "__proto__" ? `setProperty(row, ${quoted(name)}, value)` : `row[${quoted(name)}] = value`;
    if (optional || later.length > 0) later.push(`value = ${value}; if (value !== undefined) ${store};`);
    else literal.push(`${literalKey(name)}: ${value}`);
  }
  return `const row = { ${literal.join(", ")} }; let value; ${later.join("\n")} return row;`;
}
