import type { Command } from "commander";
import { ownModule } from "../runner-bridge/bundling/own-package.js";
import { parseBootFlags } from "../sdk-harness/boot/boot-flags.js";
import { bootWorker } from "../sdk-harness/boot/boot-worker.js";
import { DEFAULT_POOL_PORT, type PoolFlags, serveWorkerPool } from "./worker-program.js";

/** Adds `beamline worker`. */
export function registerWorkerCommand(program: Command): void {
  program
    .command("worker")
    .description("be one worker of a job; a runner starts this, with the flags of Beam's container contract")
    .usage("--id=ID --provision_endpoint=HOST:PORT [flags]")
    .argument("[flags...]")
    .allowUnknownOption()
    .action((args: string[]) => {
      // A person's wrong call gets a plain sentence, where the boot program frames its errors for a runner's log.
      parseBootFlags(args);
      return bootWorker(args);
    });
}

/** Adds `beamline worker-pool`. */
export function registerWorkerPoolCommand(program: Command): void {
  program
    .command("worker-pool")
    .description("start a process for each worker that a runner asks for, as --environment external needs")
    .option("--port <number>", "the port to listen on; 0 for any", DEFAULT_POOL_PORT)
    .option("--host <address>", "the address to listen on (default: loopback, as a pool runs the code that it is sent)")
    .action((flags: PoolFlags) => serveWorkerPool(flags, ownModule("cli/worker-main")));
}
