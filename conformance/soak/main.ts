// `npm run soak -- [--runner flink|embedded] [--minutes 20]`
import { parseArgs } from "node:util";
import { messageOf } from "../../sdk/errors.js";
import { OFFLINE_ENVIRONMENT } from "../peers/offline.js";
import type { MemorySample } from "./memory-sample.js";
import { LEAST_SOAK_SECONDS, memoryTrend } from "./memory-trend.js";
import { runSoak } from "./soak.js";

Object.assign(process.env, OFFLINE_ENVIRONMENT);

const { values } = parseArgs({
  options: { runner: { type: "string", default: "flink" }, minutes: { type: "string", default: "20" } },
});
const { runner } = values;
const seconds = Math.round(Number(values.minutes) * 60);
if ((runner !== "flink" && runner !== "embedded") || !Number.isFinite(seconds) || seconds < LEAST_SOAK_SECONDS) {
  console.error(`--runner is flink or embedded, and --minutes is at least ${LEAST_SOAK_SECONDS / 60}.`);
  process.exit(2);
}

const printRow = (...cells: string[]): void => console.log(cells.map((cell) => cell.padStart(12)).join(""));
const onSample = ({ seconds, heapMb, residentMb }: MemorySample): void =>
  printRow(String(seconds), heapMb.toFixed(2), residentMb.toFixed(1));

try {
  printRow("seconds", "heap MB", "resident MB");
  const { isFlat, summary } = memoryTrend(await runSoak({ runner, seconds, onSample }));
  console.log(`All ${seconds} windows were right and on time. ${summary}`);
  console.log(isFlat ? "Memory is flat." : "Memory trends upward.");
  process.exitCode = isFlat ? 0 : 1;
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 1;
}
