// Beam's semantics for a recipe, on plain arrays. It shares no code with the SDK or the runners, on purpose.
import { digest, MODULUS, type Operation, type Recipe, type WindowChoice, type Windows } from "./recipe.js";

/** An element in one window. */
export interface Row {
  readonly key: number;
  readonly value: number;
  readonly timestamp: number;
  readonly start: number;
  readonly end: number;
}

interface Table extends WindowChoice {
  readonly rows: readonly Row[];
  readonly merged: boolean;
}

type Span = Pick<Row, "start" | "end">;

const GLOBAL: Span = { start: Number(-9223372036854775n), end: Number(9223371950454775n) };

const lastMoment = ({ end }: Span): number => (end === GLOBAL.end ? end : end - 1);
const valuesOf = (rows: readonly Row[]): number[] => rows.map(({ value }) => value);

function assign(windows: Windows, time: number): Span[] {
  if (windows.kind === "global") return [GLOBAL];
  if (windows.kind === "sessions") return [{ start: time, end: time + windows.gap }];
  const [period, offset] = windows.kind === "fixed" ? [windows.size, windows.offset] : [windows.period, 0];
  const starts = Array.from({ length: windows.size }, (_, back) => time - back);
  return starts
    .filter((start) => (start - offset) % period === 0)
    .map((start) => ({ start, end: start + windows.size }));
}

/** The session that `row` ends up in: it grows until no other row of its key sticks out of it. */
function sessionOf(row: Row, rows: readonly Row[]): Row {
  const touching = rows.filter((it) => it.key === row.key && it.start < row.end && row.start < it.end);
  const start = Math.min(row.start, ...touching.map((it) => it.start));
  const end = Math.max(row.end, ...touching.map((it) => it.end));
  return start === row.start && end === row.end ? row : sessionOf({ ...row, start, end }, rows);
}

function cellsOf<T extends Row>(rows: readonly T[]): [T, ...T[]][] {
  const cells = new Map<string, [T, ...T[]]>();
  for (const row of rows) {
    const id = `${row.key} ${row.start} ${row.end}`;
    cells.set(id, [row, ...(cells.get(id) ?? [])]);
  }
  return [...cells.values()];
}

function group(table: Table, reduce: (values: number[]) => number): Table {
  const { windows, timestampCombiner } = table;
  const merges = windows.kind === "sessions" && !table.merged;
  const rows = cellsOf(merges ? table.rows.map((row) => sessionOf(row, table.rows)) : table.rows).map((cell) => {
    const times = cell.map(({ timestamp }) => timestamp);
    const timestamp = { endOfWindow: lastMoment(cell[0]), earliest: Math.min(...times), latest: Math.max(...times) };
    return { ...cell[0], value: reduce(valuesOf(cell)), timestamp: timestamp[timestampCombiner] };
  });
  return { ...table, rows, merged: windows.kind === "sessions" };
}

const COMBINERS = {
  sum: (values: number[]): number => values.reduce((a, b) => a + b),
  count: (values: number[]): number => values.length,
  max: (values: number[]): number => Math.max(...values),
};

function apply(operation: Operation, input: Table, other: Table): Table {
  const each = (change: (row: Row) => Row[], table = input): Table => ({ ...table, rows: table.rows.flatMap(change) });
  switch (operation.kind) {
    case "map":
      return each((row) => [
        { ...row, key: (row.key + row.value) % operation.keys, value: (row.value * 7 + 1) % MODULUS },
      ]);
    case "filter":
      return each((row) => (row.value % 3 === 0 ? [] : [row]));
    case "flatMap":
      return each((row) => Array.from({ length: row.value % 3 }, (_, copy) => ({ ...row, value: row.value + copy })));
    case "reshuffle":
      return input;
    case "window": {
      const { windows, timestampCombiner } = operation;
      const assigned = each((row) => assign(windows, row.timestamp).map((span) => ({ ...row, ...span })));
      return { ...assigned, windows, timestampCombiner, merged: false };
    }
    case "groupByKey":
      return group(input, digest);
    case "combine":
      return group(input, COMBINERS[operation.fn]);
    case "distinct": {
      // Each distinct pair is a key of its own.
      const ids = [...new Set(input.rows.map(({ key, value }) => `${key} ${value}`))];
      const byPair = group(
        each((row) => [{ ...row, key: ids.indexOf(`${row.key} ${row.value}`) }]),
        COMBINERS.max,
      );
      return each((row) => [{ ...row, key: Number.parseInt(`${ids[row.key]}`, 10) }], byPair);
    }
    case "flatten":
      return { ...input, rows: [...input.rows, ...other.rows] };
    case "coGroupByKey":
      return group(
        { ...input, rows: [...input.rows, ...other.rows.map((row) => ({ ...row, value: row.value + 500 }))] },
        digest,
      );
    case "sideInput":
      return each((row) => {
        const [window] = assign(other.windows, lastMoment(row));
        const visible = other.rows.filter(
          (it) => it.start === window?.start && (operation.view === "iterable" || it.key === row.key),
        );
        return [{ ...row, value: digest([row.value, ...valuesOf(visible)]) }];
      });
    case "stateful": {
      const held = (values: number[]): Iterable<number> => (operation.state === "set" ? new Set(values) : values);
      const rows = cellsOf(input.rows).map((cell) => ({
        ...cell[0],
        value: digest(held(valuesOf(cell))),
        timestamp: lastMoment(cell[0]),
      }));
      return { ...input, rows };
    }
  }
}

/** The elements of each of a recipe's steps. */
export function evaluate(recipe: Recipe): (readonly Row[])[] {
  const tables: Table[] = [];
  for (const step of recipe) {
    if (step.kind === "source") {
      const rows = step.data.map(([key, value, timestamp]) => ({ key, value, timestamp, ...GLOBAL }));
      tables.push({ rows, windows: { kind: "global" }, timestampCombiner: "endOfWindow", merged: false });
    } else {
      tables.push(apply(step, tables[step.input] as Table, tables["other" in step ? step.other : step.input] as Table));
    }
  }
  return tables.map(({ rows }) => rows);
}
