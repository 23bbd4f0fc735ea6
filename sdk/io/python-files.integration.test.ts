import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { fields } from "beamline";
import { readCsv, readParquet, writeCsv, writeParquet } from "beamline/io";
import { collect } from "beamline/testing";
import { expect, it } from "vitest";
import { z } from "zod";
import { pythonPeer } from "../../conformance/peers/python.js";
import { ORDER, orders } from "./fixtures/parquet-sample.js";
import { scratch } from "./fixtures/scratch.js";

const TEXTS = ["plain", 'a "quote"', "a,comma;semi", "two\r\nlines\n", " spaced ", "", "Zoë 😀", "=1+1"];
const rows = TEXTS.map((text, n) => ({ n: n / 8, text }));

function python(command: "write" | "check", folder: string): void {
  execFileSync(pythonPeer().python, [
    fileURLToPath(new URL("fixtures/peer_files.py", import.meta.url)),
    command,
    folder,
  ]);
}

it("reads what Python's csv and pyarrow write, in every codec and page version", async () => {
  const folder = scratch();
  python("write", folder);
  const exact = z.object({ amount: z.string().nullable(), day: fields.date(z.string()) });
  const rounded = z.object({ amount: z.number().optional(), day: z.date() });
  const read = await collect((root) => ({
    csv: root.apply(readCsv(`${folder}/theirs.csv`, { schema: z.object({ n: z.number(), text: z.string() }) })),
    orders: root.apply(readParquet(`${folder}/orders-*`, { schema: ORDER })),
    exact: root.apply(readParquet(`${folder}/amounts.parquet`, { schema: exact })),
    rounded: root.apply(readParquet(`${folder}/amounts.parquet`, { schema: rounded })),
  }));
  expect(read.csv).toEqual(rows);
  expect(read.orders.sort((a, b) => a.count - b.count)).toEqual(orders(300).flatMap((order) => Array(10).fill(order)));
  expect(read.exact).toEqual(
    ["12345678901234567890.01", "-0.05", null].map((amount) => ({ amount, day: "2030-01-31" })),
  );
  expect(read.rounded[1]).toEqual({ amount: -0.05, day: new Date("2030-01-31") });
});

it("writes what Python's csv and pyarrow read with equal values", async () => {
  const folder = scratch();
  await collect((root) => ({
    csv: root.create(rows).apply(writeCsv(`${folder}/ours`, { shards: 1, escapeFormulas: false })),
    orders: root.create(orders(300)).apply(writeParquet(`${folder}/ours`, { schema: ORDER, shards: 2 })),
    none: root.create(orders(0)).apply(writeParquet(`${folder}/none`, { schema: ORDER })),
  }));
  expect(() => python("check", folder)).not.toThrow();
});
