#!/usr/bin/env node
// `beamline-worker`, and the entry point of a worker image: a runner starts one executable, and adds its own flags.
import { fileURLToPath } from "node:url";
import { Command } from "commander";
import { bootWorker } from "../sdk-harness/boot/boot-worker.js";
import { exitWith } from "./exit.js";
import { DEFAULT_POOL_PORT, type PoolFlags, serveWorkerPool } from "./worker-program.js";

const [, , ...args] = process.argv;
if (args[0] === "pool") {
  new Command("beamline-worker pool")
    .option("--port <number>", "the port to listen on", DEFAULT_POOL_PORT)
    .option("--host <address>", "the address to listen on (default: loopback)")
    .exitOverride()
    .action((flags: PoolFlags) => serveWorkerPool(flags, fileURLToPath(import.meta.url)))
    .parseAsync(args.slice(1), { from: "user" })
    .then(() => exitWith(undefined), exitWith);
} else {
  void bootWorker(args);
}
