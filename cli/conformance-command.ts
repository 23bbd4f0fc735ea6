import type { Command } from "commander";
import { checkRunOptions, runnerCalled } from "../runner-bridge/run-options.js";
import { BeamlineError, messageOf } from "../sdk/errors.js";
import { columns } from "./columns.js";

interface Flags {
  readonly runner?: string;
  readonly endpoint?: string;
  readonly streaming?: boolean;
  readonly filter?: string;
  readonly json?: boolean;
}

/** Adds `beamline conformance`. */
export function registerConformanceCommand(program: Command): void {
  program
    .command("conformance")
    .description("check that a runner gives the right answers")
    .option("--runner <name>", "the runner, or the one that the endpoint is most like (default: embedded)")
    .option("--endpoint <host:port>", "a running job server, instead of starting one")
    .option("--streaming", "use the runner's streaming mode")
    .option("--filter <regex>", "only the cases whose area or name matches")
    .option("--json", "print each case's result as JSON")
    .action(checkRunner);
}

async function checkRunner({ runner, endpoint, streaming, filter, json }: Flags): Promise<void> {
  const run = { runner: runnerCalled(runner), endpoint, streaming };
  checkRunOptions(run);
  const [{ runSuite }, { withJobServer }, { verdictsOf }] = await Promise.all([
    import("../conformance/suite.js"),
    import("../conformance/targets.js"),
    import("../conformance/feature-table.js"),
  ]);
  const results = await withJobServer(
    { run, filter: patternOf(filter), onResult: ({ status, name }) => console.error(`${status}: ${name}`) },
    runSuite,
  );
  if (results.length === 0) throw new BeamlineError("usage", `No case matches --filter ${filter}.`);
  const failures = results.filter(({ status }) => status === "failed");
  const details = failures.map(({ name, detail }) => `\n${name}\n${detail}`);
  console.log(json ? JSON.stringify(results, null, 2) : [columns(verdictsOf(results)), ...details].join("\n"));
  if (failures.length > 0) process.exitCode = 1;
}

function patternOf(filter: string | undefined): RegExp | undefined {
  try {
    return filter === undefined ? undefined : new RegExp(filter, "i");
  } catch (error) {
    throw new BeamlineError("usage", `--filter must be a regular expression: ${messageOf(error)}.`);
  }
}
