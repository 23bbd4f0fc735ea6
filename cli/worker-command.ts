import { type Command, Option } from "commander";
import { ownModule } from "../runner-bridge/bundling/own-package.js";
import { parseBootFlags } from "../sdk-harness/boot/boot-flags.js";
import { bootWorker } from "../sdk-harness/boot/boot-worker.js";
import { asWorkerPool } from "./worker-pool-command.js";

const CONTRACT = {
  "--id <id>": "the worker's name, which the runner chose",
  "--provision_endpoint <host:port>": "where to ask about the job; its answer wins over the endpoints below",
  "--control_endpoint <host:port>": "where bundles come from",
  "--logging_endpoint <host:port>": "where logs go",
  "--artifact_endpoint <host:port>": "where the job's files are",
  "--semi_persist_dir <folder>": "where to keep those files",
};

/** Adds `beamline worker`. */
export function registerWorkerCommand(program: Command): void {
  program
    .command("worker")
    .description("be one worker of a job; a runner starts this, with the flags of Beam's container contract")
    .usage("--id=ID --provision_endpoint=HOST:PORT [flags]")
    .argument("[flags...]")
    .allowUnknownOption()
    // Only listed: the boot program reads its flags itself, as runners spell them in several ways.
    .configureHelp({ visibleOptions: () => Object.entries(CONTRACT).map(([flag, help]) => new Option(flag, help)) })
    .action((args: string[]) => {
      // A person's wrong call gets a plain sentence, where the boot program frames its errors for a runner's log.
      parseBootFlags(args);
      return bootWorker(args);
    });
}

/** Adds `beamline worker-pool`. */
export function registerWorkerPoolCommand(program: Command): void {
  asWorkerPool(program.command("worker-pool"), ownModule("cli/worker-main"));
}
