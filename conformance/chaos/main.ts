// `npm run chaos -- [--records N] [--worker-kills N] [--task-manager-kills N]`
import { parseArgs } from "node:util";
import { messageOf } from "../../sdk/errors.js";
import { OFFLINE_ENVIRONMENT } from "../peers/offline.js";
import { runChaos } from "./chaos.js";

Object.assign(process.env, OFFLINE_ENVIRONMENT);

const { values } = parseArgs({
  options: {
    records: { type: "string", default: "100000" },
    "worker-kills": { type: "string", default: "5" },
    "task-manager-kills": { type: "string", default: "1" },
  },
});
const records = Number(values.records);
const workerKills = Number(values["worker-kills"]);
const taskManagerKills = Number(values["task-manager-kills"]);
// Each kill waits for a window to close, which takes two shares of more than a window each.
const fewest = 2_000 * (2 * (workerKills + taskManagerKills) + 1);
if (!Object.values(values).every((value) => /^\d+$/.test(value)) || records < fewest) {
  console.error(`Give whole numbers, with at least ${fewest || 2_000} records for that many kills.`);
  process.exit(2);
}

const startedAt = Date.now();
const report = (line: string): void => console.error(`${Math.round((Date.now() - startedAt) / 1000)} s: ${line}`);
const { results, restores } = await runChaos({ records, workerKills, taskManagerKills, report }).catch((error) => {
  console.error(messageOf(error));
  process.exit(1);
});
report("Checked.");
console.log(`After ${restores} restores, Kafka and the files each hold all ${results} results exactly once.`);
