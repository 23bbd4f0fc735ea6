import { Command } from "commander";
import { ownManifest } from "../runner-bridge/bundling/own-package.js";

type Register = (program: Command) => void;

/** Each command is loaded on use, so that `beamline run` does not pay for the others. In the order of the help. */
const COMMANDS: Readonly<Record<string, () => Promise<Register>>> = {
  init: async () => (await import("./init-command.js")).registerInitCommand,
  run: async () => (await import("./run-command.js")).registerRunCommand,
  graph: async () => (await import("./graph-command.js")).registerGraphCommand,
  jobs: async () => (await import("./jobs-command.js")).registerJobsCommand,
  build: async () => (await import("./build-command.js")).registerBuildCommand,
  image: async () => (await import("./image-command.js")).registerImageCommand,
  "worker-pool": async () => (await import("./worker-command.js")).registerWorkerPoolCommand,
  worker: async () => (await import("./worker-command.js")).registerWorkerCommand,
  serve: async () => (await import("./serve-command.js")).registerServeCommand,
  discover: async () => (await import("./discover-command.js")).registerDiscoverCommand,
  conformance: async () => (await import("./conformance-command.js")).registerConformanceCommand,
  doctor: async () => (await import("./doctor-command.js")).registerDoctorCommand,
};

/** The `beamline` command. If `chosen` names one of its commands, it has only that one. */
export async function createProgram(chosen?: string): Promise<Command> {
  const program = new Command("beamline")
    .description("Apache Beam pipelines in TypeScript")
    .version(ownManifest().version)
    .enablePositionalOptions()
    .exitOverride();
  const only = Object.entries(COMMANDS).filter(([name]) => name === chosen);
  for (const [, load] of only.length > 0 ? only : Object.entries(COMMANDS)) (await load())(program);
  return program;
}
