import type { ExpansionService } from "../../sdk/expansion/external-options.js";
import type { Child } from "../launchers/child-process.js";
import { type LaunchProgress, whileStarting } from "../launchers/progress.js";
import { ArtifactStore } from "./artifact-store.js";
import { ExpansionClient } from "./expansion-client.js";
import { javaServiceClassPath, startJavaService } from "./java-service.js";
import { startPythonService } from "./python-service.js";

/** A service needs about 5 s; this allows for a machine that is very busy. */
const START_TIMEOUT_MS = 180_000;
const READY = /^Expansion service listening on (\S+)/;

/** A service that can be called. */
export interface OpenService {
  readonly client: ExpansionClient;
  /** Its process, if we started it. */
  readonly child?: Child;
  /** Its jars, if it is a Java service that we started. */
  readonly classPath: readonly string[];
}

/** How a pool starts services. */
export interface PoolOptions extends LaunchProgress {
  /** Whether the job's runner can reach workers on this machine, so that the services can run their own steps. */
  readonly localWorkers: boolean;
}

/** The expansion services of one job, each started on first use and shared by all steps that describe it alike. */
export class ServicePool {
  readonly artifacts = new ArtifactStore();
  readonly #services = new Map<string, Promise<OpenService>>();
  readonly #stopped = new AbortController();

  constructor(readonly options: PoolOptions) {}

  open(service: ExpansionService): Promise<OpenService> {
    const key = JSON.stringify(typeof service === "string" ? service : Object.entries(service).sort());
    const known = this.#services.get(key);
    if (known) return known;
    const opening = whileStarting(this.options.signal, (signal) => this.#start(service, signal));
    this.#services.set(key, opening);
    // A pool that serves for long must not keep a service that has died.
    const forget = (): boolean => this.#services.delete(key);
    opening.then(({ child }) => child?.exited.then(forget), forget);
    return opening;
  }

  /** Ends the services, those still starting too, and removes the artifacts. */
  async close(): Promise<void> {
    const opening = [...this.#services.values()];
    this.#stopped.abort();
    for (const outcome of await Promise.allSettled(opening)) {
      if (outcome.status === "rejected") continue;
      outcome.value.client.close();
      await outcome.value.child?.stop(0);
    }
    this.artifacts.clear();
  }

  async #start(service: ExpansionService, abandoned: AbortSignal): Promise<OpenService> {
    if (typeof service === "string") return { client: new ExpansionClient(service), classPath: [] };
    const { localWorkers, onProgress } = this.options;
    const signal = AbortSignal.any([this.#stopped.signal, abandoned]);
    const classPath = "python" in service ? [] : await javaServiceClassPath(service, { onProgress, signal });
    const child =
      "python" in service
        ? await startPythonService(service, localWorkers, { onProgress, signal })
        : startJavaService(classPath, localWorkers, signal);
    const [, address = ""] = await child.waitForLine(READY, START_TIMEOUT_MS);
    return { client: new ExpansionClient(address), child, classPath };
  }
}
