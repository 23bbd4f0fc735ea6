import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { bundleProgram } from "../../runner-bridge/bundling/bundle.js";
import { ownModule } from "../../runner-bridge/bundling/own-package.js";
import { type Job, run } from "../../runner-bridge/index.js";
import { flinkRest } from "../../runner-bridge/jobs/flink/flink-rest.js";
import { readWithJava } from "../kafka/java-client.js";
import { type FlinkCluster, startFlinkCluster } from "../peers/flink-cluster.js";
import { type KafkaBroker, startKafka } from "../peers/kafka.js";
import { checkResults, closingRecords, inputRecords, resultCount } from "./records.js";

/** The size of a run. */
export interface ChaosPlan {
  readonly records: number;
  readonly workerKills: number;
  readonly taskManagerKills: number;
  /** Hears of each stage of the run. */
  readonly report: (line: string) => void;
}

/** What a run that passed has seen. */
export interface ChaosOutcome {
  readonly results: number;
  /** How often Flink went back to a checkpoint. */
  readonly restores: number;
}

const PATIENCE_MS = 240_000;
const POLL_MS = 50;

/** Runs the pipeline on a cluster while killing parts of it, and throws unless both sinks hold each result once. */
export async function runChaos(plan: ChaosPlan): Promise<ChaosOutcome> {
  const directory = mkdtempSync(join(tmpdir(), "beamline-chaos-"));
  const starting = [startKafka(), startFlinkCluster()] as const;
  try {
    const [kafka, cluster] = await Promise.all(starting);
    return await new ChaosRun(plan, kafka, cluster, directory).run();
  } finally {
    await Promise.allSettled(starting.map(async (peer) => (await peer).stop()));
    rmSync(directory, { recursive: true, force: true });
  }
}

class ChaosRun {
  readonly #output: string;
  /** A worker leaves a file named for its process id here whenever it begins a bundle of the stateful step. */
  readonly #workers: string;
  #sent = 0;
  #failure: unknown;

  constructor(
    private readonly plan: ChaosPlan,
    private readonly kafka: KafkaBroker,
    private readonly cluster: FlinkCluster,
    private readonly directory: string,
  ) {
    this.#output = join(directory, "output");
    this.#workers = join(directory, "workers");
    for (const folder of [this.#output, this.#workers]) mkdirSync(folder);
  }

  async run(): Promise<ChaosOutcome> {
    const { records, workerKills, taskManagerKills, report } = this.plan;
    const job = await this.#submit();
    try {
      const kills = workerKills + taskManagerKills;
      // Before each kill, one share of the input goes all the way through, and a second is on its way.
      const share = Math.floor(records / (2 * kills + 1));
      for (let kill = 0; kill < kills; kill++) {
        const written = (await this.kafka.consume("out")).length;
        await this.#send(share);
        await this.#until("more results", async () => (await this.kafka.consume("out")).length > written);
        const worker = await this.#sendAndFindWorker(share);
        const restores = await this.#restores();
        report(`Killing ${kill < workerKills ? "a worker" : "a task manager"} after ${this.#sent} records.`);
        if (kill < workerKills) process.kill(worker, "SIGKILL");
        else await this.cluster.restartTaskManager(kill % 2);
        await this.#until("Flink to restore the job", async () => (await this.#restores()) > restores);
      }
      await this.#send(records - this.#sent);
      await this.kafka.produce("in", closingRecords(records));
      return await this.#check();
    } finally {
      await job.cancel();
    }
  }

  async #submit(): Promise<Job> {
    const { kafka, cluster } = this;
    await Promise.all([kafka.createTopic("in", 4), kafka.createTopic("out", 2)]);
    const workerCommand = join(this.directory, "beamline-worker.mjs");
    writeFileSync(workerCommand, await bundleProgram(ownModule("cli/worker-main")), { mode: 0o755 });
    const job = await run(new URL("./fixtures/pipeline.ts", import.meta.url), {
      runner: "flink",
      flinkMaster: cluster.master,
      workerCommand,
      parallelism: 2,
      stateBackend: "rocksdb",
      checkpointStorage: join(this.directory, "checkpoints"),
      checkpointInterval: "1s",
      options: { brokers: kafka.brokers, output: this.#output, workers: this.#workers },
    });
    job.wait().then(
      () => (this.#failure = new Error("The job ended by itself.")),
      (error) => (this.#failure = error),
    );
    this.plan.report(`The job is submitted to the cluster at ${cluster.master}.`);
    return job;
  }

  async #check(): Promise<ChaosOutcome> {
    const { records } = this.plan;
    const results = resultCount(records);
    const inKafka = async (): Promise<number> =>
      new Set((await this.kafka.consume("out")).map(({ value }) => value)).size;
    await this.#until("every result in Kafka", async () => (await inKafka()) >= results);
    await this.#until("every result in the files", () => new Set(this.#linesInFiles()).size >= results);
    // Whatever is still on its way to a sink arrives within two checkpoints.
    await this.cluster.awaitCheckpoints(await this.#jobId(), 2);
    const committed = await readWithJava(this.kafka, ["out"]);
    checkResults(
      "Kafka",
      committed.map(({ value }) => value),
      records,
    );
    checkResults("The files", this.#linesInFiles(), records);
    return { results, restores: await this.#restores() };
  }

  async #send(count: number): Promise<void> {
    await this.kafka.produce("in", inputRecords(this.#sent, this.#sent + count));
    this.#sent += count;
  }

  /** Sends records, and returns the process id of a worker that has just begun on them. */
  async #sendAndFindWorker(count: number): Promise<number> {
    for (const name of readdirSync(this.#workers)) rmSync(join(this.#workers, name));
    await this.#send(count);
    await this.#until("a worker to begin", () => readdirSync(this.#workers).length > 0);
    return Number(readdirSync(this.#workers)[0]);
  }

  #linesInFiles(): string[] {
    const names = readdirSync(this.#output).filter((name) => name.startsWith("results"));
    return names.flatMap((name) => readFileSync(join(this.#output, name), "utf8").split("\n").slice(0, -1));
  }

  async #jobId(): Promise<string> {
    const { jobs } = await flinkRest(this.cluster.master).call<{ jobs: { id: string }[] }>("GET", "/jobs");
    return jobs[0]?.id ?? "";
  }

  async #restores(): Promise<number> {
    const path = `/jobs/${await this.#jobId()}/checkpoints`;
    return (await flinkRest(this.cluster.master).call<{ counts: { restored: number } }>("GET", path)).counts.restored;
  }

  async #until(what: string, isDone: () => boolean | Promise<boolean>): Promise<void> {
    for (const deadline = Date.now() + PATIENCE_MS; !(await isDone()); await sleep(POLL_MS)) {
      if (this.#failure) throw this.#failure;
      if (Date.now() > deadline) throw new Error(`Waited in vain for ${what}.\n${this.cluster.logTail()}`);
    }
  }
}
