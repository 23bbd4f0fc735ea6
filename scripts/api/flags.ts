import type { Command, Option } from "commander";

function describe(option: Option): string {
  const byDefault = option.defaultValue === undefined ? "" : ` = ${JSON.stringify(option.defaultValue)}`;
  return `  ${option.flags}${byDefault}`;
}

/** A line for each command, with its arguments, and under it one for each of its flags, hidden ones too. */
export function flagLines(command: Command, parents = ""): string[] {
  const path = `${parents}${command.name()}`;
  const options = new Set([...command.options, ...command.createHelp().visibleOptions(command)]);
  const flags = [...options].filter(({ long }) => long !== "--help").map(describe);
  const subcommands = command.commands.flatMap((child) => flagLines(child, `${path} `));
  return [`${path} ${command.usage()}`, ...flags.sort(), ...subcommands];
}
