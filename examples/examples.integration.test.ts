import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { run } from "beamline/runner";
import { serve } from "beamline/serve";
import { collect } from "beamline/testing";
import { Redis } from "ioredis";
import { beforeAll, describe, expect, it, onTestFinished, vi } from "vitest";
import { startKafka } from "../conformance/peers/kafka.js";
import { pythonPeer } from "../conformance/peers/python.js";
import { startChild } from "../runner-bridge/launchers/child-process.js";
import { freePort } from "../runner-bridge/launchers/free-port.js";
import { startJobServer } from "../runner-bridge/launchers/job-server.js";
import callsJava from "./calls-java.js";
import { ANSWERS, tally } from "./fixtures/answers.js";
import recommendations, { GENRES, VIEWS, WEIGHTS } from "./recommendations.js";
import { PLAYS } from "./trending-songs.js";

const example = (name) => fileURLToPath(new URL(name, import.meta.url));
const MINUTE = 60_000;
const RUNNERS = ["embedded", "flink"];

let jobServer;
const on = (runner) => (runner === "flink" ? { runner, jobServer, parallelism: 1 } : {});

beforeAll(async () => {
  vi.spyOn(console, "log").mockImplementation(() => {});
  jobServer = await startJobServer("flink");
  return () => jobServer.stop();
});

it("the examples that need no service give the same answers on Flink", async () => {
  // One job for all of them, since a job takes seconds to start.
  const results = await collect(
    (root) =>
      Object.fromEntries(
        ANSWERS.flatMap(([name, pipeline, options]) => {
          const built = root.apply(() => pipeline.build(root, pipeline.options?.parse(options)), { name });
          return "apply" in built
            ? [[name, built]]
            : Object.entries(built).map(([part, it]) => [`${name}.${part}`, it]);
        }),
      ),
    on("flink"),
  );
  for (const [name, , , check] of ANSWERS)
    check(results[name] ?? { counts: results[`${name}.counts`], visits: results[`${name}.visits`] });
});

it.each(RUNNERS)("TypeScript calls Java on %s", async (runner) => {
  expect(await collect(callsJava, on(runner))).toEqual([(100 * 101 * 201) / 6]);
});

it.each(["Python's own runner", "Flink"])("Python calls TypeScript on %s", async (runner) => {
  const service = await serve(example("python-calls-typescript/transforms.ts"));
  onTestFinished(() => service.stop());
  const flink = [
    "--runner=PortableRunner",
    `--job_endpoint=${jobServer.endpoint}`,
    "--environment_type=LOOPBACK",
    "--parallelism=1",
  ];
  const args = [
    example("python-calls-typescript/pipeline.py"),
    `--service=localhost:${service.port}`,
    ...(runner === "Flink" ? flink : []),
  ];
  const { stdout } = await promisify(execFile)(pythonPeer().python, args, { timeout: 180_000 });
  expect(stdout.trim().split("\n").sort()).toEqual(["piano: £12,000.00", "tea: £3.50"]);
});

describe("with Kafka and Redis", () => {
  let kafka;
  let redis;
  beforeAll(async () => {
    const port = await freePort();
    const server = startChild({
      name: "Redis",
      command: "redis-server",
      args: ["--bind", "127.0.0.1", "--port", `${port}`, "--save", ""],
    });
    [kafka] = await Promise.all([startKafka(), server.waitForLine(/Ready to accept/, 60_000)]);
    redis = `127.0.0.1:${port}`;
    return () => Promise.all([kafka.stop(), server.stop()]);
  });

  it.each(RUNNERS)("trending songs on %s", async (runner) => {
    const expected = {};
    for (let end = MINUTE; end <= 14 * MINUTE; end += MINUTE) {
      const heard = new Set(
        PLAYS.filter(({ at }) => at < end && at >= end - 5 * MINUTE).map(({ song, listener }) => `${song} ${listener}`),
      );
      const chart = Object.entries(tally(heard, (pair) => pair.split(" ")[0])).sort(
        (a, b) => b[1] - a[1] || a[0].localeCompare(b[0]),
      );
      expected[`chart:${end}`] = JSON.stringify(chart.slice(0, 3));
    }
    const client = new Redis(redis);
    onTestFinished(() => client.disconnect());
    await client.flushall();

    await (
      await run(example("trending-songs.ts"), { ...on(runner), options: { brokers: kafka.brokers, redis } })
    ).wait();
    const keys = await client.keys("*");
    expect(Object.fromEntries(await Promise.all(keys.map(async (key) => [key, await client.get(key)])))).toEqual(
      expected,
    );
    const records = await kafka.consume("charts");
    expect(records).toHaveLength(14 * (RUNNERS.indexOf(runner) + 1));
    for (const { key, value } of records) expect(value).toBe(expected[key]);
  });

  it.each([
    ["embedded", 1_000_000],
    ["flink", 5_000],
  ])("recommendations on %s, of %d items", async (runner, items) => {
    const placeOf = ({ user, at }) => `${user} ${at - (at % (10 * MINUTE)) + 10 * MINUTE}`;
    const scores = GENRES.map((_, next) => tally(VIEWS, placeOf, ({ item }) => WEIGHTS[item % 4][next]));
    const bestFor = (place) =>
      GENRES[scores.reduce((best, score, genre) => (score[place] > scores[best][place] ? genre : best), 0)];
    const advice = await collect(recommendations, { ...on(runner), options: { brokers: kafka.brokers, items } });
    expect(advice.map(({ user, until, genre }) => `${user} ${until} ${genre}`).sort()).toEqual(
      Object.keys(scores[0])
        .map((place) => `${place} ${bestFor(place)}`)
        .sort(),
    );
  });
});
