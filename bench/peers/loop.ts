// The workloads as plain Node loops: the floor for our times, and a check of outputs that owes nothing to Beam.
import { readFileSync, writeFileSync } from "node:fs";
import { parseArgs } from "node:util";
import { checksum, purchases } from "../pipelines/purchases.js";

const text = { type: "string", default: "" } as const;
const { values: flags } = parseArgs({ options: { workload: text, input: text, output: text, size: text, keys: text } });
const [size, keys] = [Number(flags.size), Number(flags.keys)];

function wordcount(): string[] {
  const counts = new Map<string, number>();
  for (const line of readFileSync(flags.input, "utf8").split("\n")) {
    for (const word of line.match(/[A-Za-z']+/g) ?? []) counts.set(word, (counts.get(word) ?? 0) + 1);
  }
  return Array.from(counts, ([word, count]) => `${word} ${count}`);
}

function group(): string[] {
  const totals = new Map<string, [count: number, checksum: number]>();
  for (const purchase of purchases(size, keys)) {
    const [count, sum] = totals.get(purchase.user) ?? [0, 0];
    totals.set(purchase.user, [count + 1, sum + checksum(purchase)]);
  }
  return Array.from(totals, ([user, [count, sum]]) => `${user} ${count} ${sum}`);
}

function state(): string[] {
  return Array.from({ length: size }, (_, id) => `user${id % keys} ${Math.floor(id / keys) + 1}`);
}

const loops: Readonly<Record<string, () => string[]>> = { wordcount, group, state };
writeFileSync(flags.output, `${(loops[flags.workload]?.() ?? ["done"]).join("\n")}\n`);
