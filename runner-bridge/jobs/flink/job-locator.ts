import { BeamlineError } from "../../../sdk/errors.js";
import type { JobServer } from "../../launchers/job-server.js";
import { minorVersion, resolveVersions, versionVariable } from "../../launchers/versions.js";
import { isFinalState } from "../../runner-job.js";
import type { RunnerOptions } from "../runner-options.js";
import { type FlinkRest, flinkRest } from "./flink-rest.js";

/** A job as Flink itself knows it. The job server never tells its id. */
export interface LocatedJob {
  readonly rest: FlinkRest;
  readonly id: string;
}

/** Looks for a job that has been submitted. Undefined until it has reached Flink. */
export type JobLocator = () => Promise<LocatedJob | undefined>;

/** For a job that will go to a cluster. First checks that the cluster answers, suits the job server and lacks the name. */
export async function clusterLocator(master: string, jobName: string, options: RunnerOptions): Promise<JobLocator> {
  const rest = flinkRest(master);
  if ((options.endpoint ?? options.jobServerJar) === undefined) await checkVersion(rest, master);
  const earlier = await rest.jobs();
  const twin = earlier.find(({ name, state }) => name === jobName && !isFinalState(state));
  if (twin) {
    const problem = `A job named "${jobName}" is already running on ${master}, as ${twin.id}`;
    throw new BeamlineError("usage", `${problem}: stop it first, or choose another --job-name.`);
  }
  let located: LocatedJob | undefined;
  return async () => {
    if (located) return located;
    const job = (await rest.jobs()).find(({ id, name }) => name === jobName && !earlier.some((old) => old.id === id));
    located = job && { rest, id: job.id };
    return located;
  };
}

/** For a job that will run inside a job server of ours, which starts a small cluster for each. */
export function innerLocator(server: JobServer, jobName: string): JobLocator {
  const passedOver = new Set(server.innerClusters());
  let located: LocatedJob | undefined;
  return async () => {
    for (const master of server.innerClusters()) {
      if (located || passedOver.has(master)) continue;
      const rest = flinkRest(master);
      // Another job's cluster may have gone already.
      const [job] = await rest.jobs().catch(() => []);
      if (job) passedOver.add(master);
      if (job?.name === jobName) located = { rest, id: job.id };
    }
    return located;
  };
}

async function checkVersion(rest: FlinkRest, master: string): Promise<void> {
  const cluster = await rest.version();
  const ours = minorVersion(resolveVersions().flink);
  if (cluster === undefined || minorVersion(cluster) === ours) return;
  throw new BeamlineError(
    "usage",
    `The cluster at ${master} runs Flink ${cluster}, but the job server is for Flink ${ours}: set ` +
      `${versionVariable("flink")}=${cluster}, or give a matching --job-server-jar or --endpoint.`,
  );
}
