import { type JobServer, startJobServer } from "../runner-bridge/launchers/job-server.js";

// Our launcher delays the optimising compiler for a quick start, which would hold back whoever gives Flink most to do.
const STOCK_COMPILER = [
  "-XX:Tier4InvocationThreshold=5000",
  "-XX:Tier4MinInvocationThreshold=600",
  "-XX:Tier4CompileThreshold=15000",
  "-XX:Tier4BackEdgeThreshold=40000",
];

/** The job server that all contenders share. */
export interface Flink extends Pick<JobServer, "endpoint" | "stop"> {
  /** How long Flink says that the latest job ran, in seconds. Each job's time is given once. */
  takeJobTime(): number;
}

/** Starts it. `classes` is the folder of the Java peer, whose coders the server may load. */
export async function startFlink(classes: string): Promise<Flink> {
  let seconds: number | undefined;
  const { endpoint, stop } = await startJobServer("flink", {
    classPath: [classes],
    jvmOptions: STOCK_COMPILER,
    flinkConfiguration: { "parallelism.default": "1" },
    onLine(line) {
      const millis = /Execution finished in (\d+) msecs/.exec(line)?.[1];
      if (millis !== undefined) seconds = Number(millis) / 1000;
    },
  });
  function takeJobTime(): number {
    const taken = seconds;
    seconds = undefined;
    if (taken === undefined) throw new Error("Flink did not log how long the job took.");
    return taken;
  }
  return { endpoint, stop, takeJobTime };
}
