import { run } from "beamline/runner";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { type KafkaBroker, startKafka } from "../peers/kafka.js";
import { pythonPeer } from "../peers/python.js";

let kafka: KafkaBroker;

beforeAll(async () => {
  vi.stubEnv("BEAMLINE_PYTHON", pythonPeer().python);
  kafka = await startKafka();
  await kafka.createTopic("words");
  await kafka.produce("words", [
    { key: "k", value: "one" },
    { key: null, value: "two" },
    { key: "", value: "three" },
  ]);
});
afterAll(() => kafka?.stop());

// No option is given but the runner: an idle topic's records must arrive with the defaults, on a job server of ours.
test.each(["embedded", "prism", "flink"] as const)(
  "Kafka records pass through Java, TypeScript and Python on %s",
  async (runner) => {
    await kafka.createTopic(runner);
    const options = { brokers: kafka.brokers, from: "words", to: runner };
    const job = await run(new URL("fixtures/kafka-relay.ts", import.meta.url), { runner, options });
    const ended = job.wait();
    try {
      const records = await Promise.race([kafka.consumeUntil(runner, (all) => all.length >= 3), ended.then(() => [])]);
      expect(records.map(({ key, value }) => `${key} ${value}`).sort()).toEqual([
        "relayed EERHT",
        "relayed ENO",
        "relayed OWT",
      ]);
    } finally {
      await job.cancel();
      await ended.catch(() => {});
    }
  },
);
