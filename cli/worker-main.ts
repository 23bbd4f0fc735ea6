#!/usr/bin/env node
// `beamline-worker`, and the entry point of a worker image: a runner starts one executable, and adds its own flags.
import { fileURLToPath } from "node:url";
import { Command } from "commander";
import { bootWorker } from "../sdk-harness/boot/boot-worker.js";
import { exitWith } from "./exit.js";
import { asWorkerPool } from "./worker-pool-command.js";

const [, , ...args] = process.argv;
if (args[0] === "pool") {
  asWorkerPool(new Command("beamline-worker pool"), fileURLToPath(import.meta.url))
    .exitOverride()
    .parseAsync(args.slice(1), { from: "user" })
    .then(() => exitWith(undefined), exitWith);
} else {
  void bootWorker(args);
}
