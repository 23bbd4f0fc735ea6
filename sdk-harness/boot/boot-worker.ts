import { rmSync } from "node:fs";
import { mkdir, mkdtemp } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { BeamlineError } from "../../sdk/errors.js";
import type { ProgramLoader } from "../../sdk/graph/program.js";
import { BUNDLE_NAME } from "../../sdk/graph/recording.js";
import { describeError, frameError } from "../error-report.js";
import { writeToStandardError } from "../logging/log-channel.js";
import { fetchArtifacts } from "./artifacts.js";
import { type BootFlags, parseBootFlags } from "./boot-flags.js";
import { type Provision, provision } from "./provision.js";
import { serveWorker } from "./serve-worker.js";
import { spawnWorker } from "./worker-process.js";
import { endingReport, reportToParent, type WorkerReport } from "./worker-report.js";

/** How long a worker that cannot get its code waits for a bundle to fail, so that the cause reaches the job's error. */
const LAST_WORD_MS = 10_000;
/** What shells report for a process ended by SIGTERM. */
const EXIT_TERMINATED = 143;

/**
 * The whole life of a worker's process, by Beam's container contract. Without `loadProgram`, or where the job has a
 * bundle of its own, siblings or a heap size, it starts the bundle once for each worker and waits.
 */
export async function bootWorker(argv: readonly string[], loadProgram?: ProgramLoader): Promise<never> {
  // The harness replaces this while it runs.
  const exit = process.exit.bind(process);
  const boot = new Boot(() => exit(EXIT_TERMINATED));
  try {
    const endedWell = await boot.run(parseBootFlags(argv), loadProgram);
    return exit(boot.wasStopped ? EXIT_TERMINATED : endedWell ? 0 : 1);
  } catch (error) {
    await announce(endingReport(error));
    return exit(error instanceof BeamlineError && error.code === "usage" ? 2 : 1);
  }
}

class Boot {
  wasStopped = false;
  #stop: () => unknown;

  constructor(exitAtOnce: () => void) {
    this.#stop = exitAtOnce;
    const stop = (): void => {
      this.wasStopped = true;
      this.#stop();
    };
    process.on("SIGTERM", stop);
    process.on("disconnect", stop);
    // Ctrl-C reaches the whole process group, and a parent must cancel the job before its workers go.
    process.on("SIGINT", () => process.connected || stop());
  }

  async run(flags: BootFlags, loadProgram: ProgramLoader | undefined): Promise<boolean> {
    const job = await provision(flags);
    if (loadProgram && flags.artifact_directory) return this.#serve(flags, job, loadProgram, flags.artifact_directory);
    let code: JobCode;
    try {
      code = await obtainCode(flags, job, loadProgram && process.argv[1]);
    } catch (error) {
      await announce({ kind: "worker", report: describeError(error) });
      await this.#failOneBundle(job, error);
      return false;
    }
    const isEnough = code.bundle === process.argv[1] && job.siblingIds.length === 0 && !job.settings.heapMb;
    return loadProgram && isEnough
      ? this.#serve(flags, job, loadProgram, code.directory)
      : this.#supervise(flags, job, code);
  }

  async #serve(flags: BootFlags, job: Provision, loadProgram: ProgramLoader, artifactDirectory: string): Promise<true> {
    Object.assign(process.env, job.settings.env);
    const harness = await serveWorker(job, {
      loadProgram,
      artifactDirectory,
      ownsProcess: true,
      capturesConsole: flags.console !== "local",
      onBundleError: (report) => void reportToParent({ kind: "bundle", report }),
    });
    this.#stop = harness.stop;
    await harness.done;
    return true;
  }

  async #supervise(flags: BootFlags, job: Provision, { bundle, directory }: JobCode): Promise<boolean> {
    const { heapMb, env } = job.settings;
    const reports: Promise<unknown>[] = [];
    const workers = [flags.id, ...job.siblingIds].map((id) =>
      spawnWorker({
        command: [process.execPath, ...(heapMb ? [`--max-old-space-size=${heapMb}`] : []), bundle],
        flags: { ...flags, id, provision_id: flags.id, artifact_directory: directory },
        env,
        onReport: (report) => reports.push(report.kind === "bundle" ? reportToParent(report) : announce(report)),
      }),
    );
    const stopAll = (): Promise<unknown> => Promise.all(workers.map((worker) => worker.stop()));
    this.#stop = stopAll;
    const endedWell = await Promise.race(workers.map(({ exited }) => exited));
    await stopAll();
    await Promise.all(reports);
    return endedWell;
  }

  /** Runners wait long, or for ever, for a worker that never connects, and then cannot say why. */
  async #failOneBundle(job: Provision, error: unknown): Promise<void> {
    let onBundleError = (): void => {};
    const failed = new Promise<void>((heard) => {
      onBundleError = heard;
    });
    const loadProgram = (): Promise<never> => Promise.reject(error);
    // The failure has been announced, and one to connect would add nothing.
    const harness = await serveWorker(job, { loadProgram, onBundleError }).catch(() => undefined);
    await Promise.race([failed, harness?.done.catch(() => {}), sleep(LAST_WORD_MS)]);
    await harness?.stop();
  }
}

interface JobCode {
  readonly bundle: string;
  /** Where the job's assets are. */
  readonly directory: string;
}

async function obtainCode(flags: BootFlags, job: Provision, ownBundle: string | undefined): Promise<JobCode> {
  const directory = await temporaryDirectory(flags.semi_persist_dir);
  const staged = await fetchArtifacts(job, directory);
  if (staged.includes(BUNDLE_NAME)) return { bundle: join(directory, BUNDLE_NAME), directory };
  const bundle = ownBundle ?? (job.settings.env?.BEAMLINE_BUNDLE || process.env.BEAMLINE_BUNDLE);
  if (bundle) return { bundle, directory: staged.length > 0 ? directory : dirname(resolve(bundle)) };
  throw new BeamlineError(
    "unavailable",
    `The job staged no ${BUNDLE_NAME}, and this worker has none. Set BEAMLINE_BUNDLE to the one that beamline build wrote.`,
  );
}

/** A folder that goes when the process does. A container that is not root may be unable to write where the runner says. */
async function temporaryDirectory(preferredParent: string | undefined): Promise<string> {
  const createIn = async (parent: string): Promise<string> => {
    await mkdir(parent, { recursive: true });
    return mkdtemp(join(parent, "beamline-worker-"));
  };
  const directory = await createIn(preferredParent || tmpdir()).catch(() => createIn(tmpdir()));
  process.on("exit", () => rmSync(directory, { recursive: true, force: true }));
  return directory;
}

/** Says why the worker is ending: to its parent, or else on standard error, framed so that it can be found in a log. */
async function announce(report: WorkerReport): Promise<void> {
  if (await reportToParent(report)) return;
  writeToStandardError(report.kind === "worker" && !process.stderr.isTTY ? frameError(report.report) : report.report);
}
