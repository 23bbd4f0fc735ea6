import { type Command, Option } from "commander";
import { checkReadiness } from "../runner-bridge/launchers/readiness.js";
import { RUNNER_NAMES } from "../runner-bridge/profiles.js";
import { columns } from "./columns.js";

/** Adds `beamline doctor`. */
export function registerDoctorCommand(program: Command): void {
  program
    .command("doctor")
    .description("say which runners this machine can start, and how to get what is missing")
    .addOption(
      new Option("--runner <name>", "check one runner, and exit with 1 if it cannot start").choices(RUNNER_NAMES),
    )
    .option("--json", "print JSON")
    .action(async ({ runner, json }: { runner?: string; json?: boolean }) => {
      const findings = (await checkReadiness()).filter(({ name }) => runner === undefined || name === runner);
      const rows = findings.map(({ name, status, detail }) => [name, status, detail]);
      console.log(json ? JSON.stringify(findings, undefined, 2) : columns(rows));
      if (!findings.some(({ status }) => status === "missing")) return;
      if (!json) console.error("A job server that runs elsewhere needs none of this: give its --endpoint.");
      if (runner !== undefined) process.exitCode = 1;
    });
}
