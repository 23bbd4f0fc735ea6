import type { ProgramLoader } from "../../sdk/graph/program.js";
import type { BootFlags } from "../boot/boot-flags.js";
import { provision } from "../boot/provision.js";
import { serveWorker } from "../boot/serve-worker.js";
import type { WorkerProcess } from "../boot/worker-process.js";
import { endingReport, type WorkerReport } from "../boot/worker-report.js";

/** Runs a worker within this process, for code that has no module to bundle. Stray errors are left to the process. */
export function startLocalWorker(
  flags: BootFlags,
  loadProgram: ProgramLoader,
  artifactDirectory: string | undefined,
  onReport: (report: WorkerReport) => void,
): WorkerProcess {
  let isStopping = false;
  const onBundleError = (report: string): void => onReport({ kind: "bundle", report });
  const started = provision(flags).then((job) => serveWorker(job, { loadProgram, artifactDirectory, onBundleError }));
  const exited = started
    .then((harness) => harness.done)
    .then(
      () => true,
      (error) => {
        if (!isStopping) onReport(endingReport(error));
        return false;
      },
    );
  return {
    exited,
    async stop() {
      isStopping = true;
      await started.then((harness) => harness.stop()).catch(() => {});
      await exited;
    },
  };
}
