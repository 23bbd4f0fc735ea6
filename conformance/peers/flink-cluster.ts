import { basename } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { flinkRest } from "../../runner-bridge/jobs/flink/flink-rest.js";
import type { Child } from "../../runner-bridge/launchers/child-process.js";
import { freePort } from "../../runner-bridge/launchers/free-port.js";
import { startJava } from "../../runner-bridge/launchers/java.js";
import {
  FLINK_ON_LOOPBACK,
  jobServerDependencies,
  writeFlinkConfiguration,
} from "../../runner-bridge/launchers/job-server.js";
import { mavenClassPath } from "../../runner-bridge/launchers/maven.js";
import { resolveVersions } from "../../runner-bridge/launchers/versions.js";
import { OFFLINE_ENVIRONMENT } from "./offline.js";

const PATIENCE_MS = 180_000;

// Flink's start scripts work these out from one total. Without the scripts, each has to be given.
const TASK_MANAGER_RESOURCES = {
  "taskmanager.cpu.cores": "1",
  "taskmanager.memory.task.heap.size": "512m",
  "taskmanager.memory.task.off-heap.size": "128m",
  "taskmanager.memory.framework.heap.size": "128m",
  "taskmanager.memory.framework.off-heap.size": "128m",
  "taskmanager.memory.managed.size": "256m",
  "taskmanager.memory.network.min": "128m",
  "taskmanager.memory.network.max": "128m",
  "taskmanager.memory.jvm-metaspace.size": "512m",
  "taskmanager.memory.jvm-overhead.min": "192m",
  "taskmanager.memory.jvm-overhead.max": "192m",
};

// A killed task manager refuses the next heartbeat, so it is missed in a second although the time-out stays long.
const QUICK_RECOVERY = {
  "heartbeat.interval": "1000",
  "heartbeat.rpc-failure-threshold": "1",
  "restart-strategy.type": "fixed-delay",
  "restart-strategy.fixed-delay.attempts": "100",
  "restart-strategy.fixed-delay.delay": "500ms",
};

/** A standalone Flink cluster on loopback, each part a JVM of its own. */
export interface FlinkCluster {
  /** The REST address, for `flinkMaster`. */
  readonly master: string;
  /** Kills a task manager and its workers with SIGKILL, starts another, and waits until the cluster has that. */
  restartTaskManager(index: number): Promise<void>;
  /** Waits until a job has completed `count` checkpoints more than it has now. */
  awaitCheckpoints(jobId: string, count: number): Promise<void>;
  /** The end of every part's log. */
  logTail(): string;
  stop(): Promise<void>;
}

/** Starts a job manager and two task managers of one slot, from the libraries that the job server is made of. */
export async function startFlinkCluster(): Promise<FlinkCluster> {
  const dependencies = jobServerDependencies("flink", resolveVersions());
  // Like a real cluster, this one knows nothing of Beam until a job brings it.
  const classPath = (await mavenClassPath({ name: "Flink", dependencies })).filter(
    (jar) => !basename(jar).startsWith("beam-"),
  );
  const restPort = await freePort();
  const configuration = {
    ...FLINK_ON_LOOPBACK,
    ...TASK_MANAGER_RESOURCES,
    ...QUICK_RECOVERY,
    "jobmanager.rpc.address": "localhost",
    "jobmanager.rpc.port": String(await freePort()),
    "rest.address": "localhost",
    "rest.port": String(restPort),
    "taskmanager.numberOfTaskSlots": "1",
    "metrics.fetcher.update-interval": "200",
  };

  function start(name: string, mainClass: string): Child {
    function args(folder: string): string[] {
      writeFlinkConfiguration(folder, configuration);
      return ["--configDir", folder];
    }
    return startJava({
      name,
      classPath,
      mainClass: `org.apache.flink.runtime.${mainClass}`,
      args,
      env: OFFLINE_ENVIRONMENT,
      jvmOptions: ["-Xmx1g"],
    });
  }
  const startTaskManager = (): Child => start("A Flink task manager", "taskexecutor.TaskManagerRunner");
  const registered = (child: Child): Promise<unknown> =>
    child.waitForLine(/Successful registration at resource manager/, PATIENCE_MS);

  const jobManager = start("The Flink job manager", "entrypoint.StandaloneSessionClusterEntrypoint");
  const taskManagers: Child[] = [];
  async function stop(): Promise<void> {
    await Promise.all([jobManager, ...taskManagers].map((child) => child.stop(0)));
  }
  try {
    // A task manager that finds no job manager waits ten seconds before it looks again.
    await jobManager.waitForLine(/Rest endpoint listening/, PATIENCE_MS);
    taskManagers.push(startTaskManager(), startTaskManager());
    await Promise.all(taskManagers.map(registered));
  } catch (error) {
    await stop();
    throw error;
  }

  const master = `localhost:${restPort}`;
  const rest = flinkRest(master);
  return {
    master,
    async restartTaskManager(index) {
      await taskManagers[index]?.stop(0);
      taskManagers[index] = startTaskManager();
      await registered(taskManagers[index]);
    },
    async awaitCheckpoints(jobId, count) {
      const completed = async (): Promise<number> =>
        (await rest.call<{ counts: { completed: number } }>("GET", `/jobs/${jobId}/checkpoints`)).counts.completed;
      const wanted = (await completed()) + count;
      const deadline = Date.now() + PATIENCE_MS;
      while ((await completed()) < wanted) {
        if (Date.now() > deadline) throw new Error(`Waited in vain for checkpoint ${wanted}.\n${jobManager.logTail()}`);
        const state = await rest.state(jobId);
        if (state !== "running" && state !== "starting")
          throw new Error(`The job is ${state}, and takes no more checkpoints.`);
        await sleep(100);
      }
    },
    logTail: () => [jobManager, ...taskManagers].map((child) => child.logTail()).join("\n"),
    stop,
  };
}
