import { chmodSync, existsSync, mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { resolveVersions } from "../../runner-bridge/launchers/versions.js";
import { buildWordCount, linesIn, succeed, WORD_COUNTS } from "./fixtures/word-count-project.js";

const SOCKETS = [
  "/var/run/docker.sock",
  join(homedir(), ".docker/run/docker.sock"),
  join(process.env.XDG_RUNTIME_DIR ?? "/run", "docker.sock"),
];
const FLINK_PROPERTIES = [
  "jobmanager.rpc.address: jobmanager",
  "taskmanager.memory.process.size: 2g",
  "taskmanager.memory.task.off-heap.size: 128m",
  "taskmanager.memory.jvm-metaspace.size: 512m",
].join("\n");

it("counts words on Flink's own image, with our image as its worker pool and not as root", async (context) => {
  if (!process.env.DOCKER_HOST && !SOCKETS.some(existsSync)) context.skip("this machine has no Docker engine");
  const { GenericContainer, Network, Wait } = await import("testcontainers");
  const home = mkdtempSync(join(tmpdir(), "containers-"));
  const output = join(home, "output");
  mkdirSync(output);
  chmodSync(output, 0o777);
  const started = [];
  onTestFinished(async () => {
    for (const part of started.reverse()) await part.stop();
    rmSync(home, { recursive: true });
  });
  async function start(part) {
    started.push(await part.start());
    return started.at(-1);
  }

  const bundle = await buildWordCount(home);
  const image = await succeed(["image", "--bundle", join(bundle, ".."), "--out", join(home, "image")]);
  const network = await start(new Network());
  const flink = (role) =>
    new GenericContainer(`flink:${resolveVersions().flink}-java17`)
      .withNetwork(network)
      .withEnvironment({ FLINK_PROPERTIES })
      .withCommand([role]);
  const jobManager = await start(
    flink("jobmanager")
      .withNetworkAliases("jobmanager")
      .withExposedPorts(8081)
      .withWaitStrategy(Wait.forHttp("/config", 8081)),
  );
  const taskManager = await start(flink("taskmanager").withWaitStrategy(Wait.forLogMessage(/Successful registration/)));
  const pool = await start(
    (await GenericContainer.fromDockerfile(image).build())
      .withNetworkMode(`container:${taskManager.getId()}`)
      .withBindMounts([{ source: output, target: "/output" }])
      .withCommand(["pool", "--port", "50000"])
      .withWaitStrategy(Wait.forLogMessage(/listening on/)),
  );

  const master = `${jobManager.getHost()}:${jobManager.getMappedPort(8081)}`;
  const flags = [
    "--runner",
    "flink",
    "--flink-master",
    master,
    "--worker-pool",
    "localhost:50000",
    "--preinstalled",
    "--parallelism",
    "1",
  ];
  await succeed(["run", bundle, ...flags], { env: { OUTPUT: "/output/counts" } });
  expect(linesIn(output)).toEqual(WORD_COUNTS);
  expect((await pool.exec(["id", "-u"])).stdout.trim()).toBe("1000");
});
