import { Command, Option } from "commander";
import { openPipeline, type PipelineSource } from "../runner-bridge/pipeline-source.js";
import { BeamlineError } from "../sdk/errors.js";
import { describeOptions, type OptionDescription } from "../sdk/options.js";
import { flagOfOption, optionFlag, readOption } from "./pipeline-flags.js";

/** A flag of ours, on a command that also takes a pipeline's. */
export interface OwnFlag {
  readonly key: string;
  /** Without the dashes in front. */
  readonly flag: string;
  /** What the help calls its value. Absent for a switch. */
  readonly argument?: string;
  readonly description: string;
  readonly group: string;
}

/** What such a command was called with. */
export interface PipelineCall {
  readonly file: string;
  /** The action must dispose of it. */
  readonly source: PipelineSource;
  /** The pipeline's own options, read as their types but not yet checked. */
  readonly options: Record<string, unknown>;
  /** Every value that each of our flags was given, by its key; `"true"` for a switch. */
  readonly flags: Readonly<Record<string, readonly string[] | undefined>>;
  /** How the user wrote an option, for errors. */
  readonly spellOption: (key: string) => string;
}

/** A command of the form `beamline NAME FILE [flags]`. */
export interface PipelineCommand {
  readonly name: string;
  readonly description: string;
  readonly flags: readonly OwnFlag[];
  /** Whether the bundle can do without gRPC. `peek` gives what a flag seems to be before the pipeline's are known. */
  threadsOnly(peek: (flag: string) => string[]): boolean;
  action(call: PipelineCall): Promise<void>;
}

const EXTERNAL: OwnFlag = {
  key: "external",
  flag: "external",
  argument: "package",
  description: "leave a package out of the bundle, such as a native add-on",
  group: "Job",
};

/** Adds a command whose flags depend on the pipeline, which is therefore loaded before they are parsed. */
export function registerPipelineCommand(program: Command, command: PipelineCommand): void {
  program
    .command(command.name)
    .description(command.description)
    .argument("[file...]", "the pipeline's module")
    .usage("<file> [options]")
    .helpOption(false)
    .configureHelp({ visibleOptions: () => [...command.flags, EXTERNAL].map((own) => optionOf(own)) })
    .allowUnknownOption()
    .action(async (args: string[]) => {
      const file = args[0]?.startsWith("-") ? args.find((arg) => /^[^-].*\.[cm]?[jt]sx?$/.test(arg)) : args[0];
      if (file === undefined) {
        if (args.includes("--help") || args.includes("-h")) parse(command, "<file>", undefined, ["--help"]);
        throw new BeamlineError("usage", `Name the pipeline's file, as in: beamline ${command.name} wordcount.ts`);
      }
      const rest = args.toSpliced(args.indexOf(file), 1);
      const peek = (flag: string): string[] => peekAt(rest, flag);
      const source = await openPipeline(file, {
        external: peek(EXTERNAL.flag),
        threadsOnly: command.threadsOnly(peek),
      });
      await command.action({ file, source, ...parse(command, file, source, rest) });
    });
}

function optionOf({ flag, argument, description, group }: OwnFlag, prefix = ""): Option {
  return new Option(`--${prefix}${flag}${argument ? ` <${argument}>` : ""}`, description).helpGroup(`${group}:`);
}

function peekAt(args: readonly string[], flag: string): string[] {
  const pattern = new RegExp(`^--(?:beamline-)?${flag}(?:=(.*))?$`, "s");
  return args.flatMap((arg, index) => {
    const match = pattern.exec(arg);
    return match ? (match[1] ?? args[index + 1] ?? []) : [];
  });
}

function parse(
  command: PipelineCommand,
  file: string,
  source: PipelineSource | undefined,
  args: readonly string[],
): Omit<PipelineCall, "file" | "source"> {
  const parser = new Command(`beamline ${command.name} ${file}`)
    .description(source?.definition.description ?? command.description)
    .exitOverride();
  const taken = new Set<string>();
  function add(option: Option, onValue: (value: string | null | undefined) => void): void {
    if (taken.has(`${option.long}`)) return;
    taken.add(`${option.long}`);
    parser.addOption(option);
    // Commander announces a switch and its negation under different names, so each has a listener of its own.
    parser.on(`option:${option.name()}`, onValue);
  }

  const texts = new Map<OptionDescription, string[]>();
  for (const described of describeOptions(source?.definition.options)) {
    const give = (value: string | null | undefined): unknown =>
      texts.set(described, [...(texts.get(described) ?? []), value ?? "true"]);
    const flag = flagOfOption(described.key);
    add(optionFlag(described, flag).helpGroup("The pipeline's options:"), give);
    if (/^\w+$/.test(described.key)) add(optionFlag(described, described.key).hideHelp(), give);
    if (described.type === "boolean") add(new Option(`--no-${flag}`).hideHelp(), () => give("false"));
  }

  const flags: Record<string, string[]> = {};
  for (const own of [...command.flags, EXTERNAL]) {
    const give = (value: string | null | undefined): void => {
      flags[own.key] = [...(flags[own.key] ?? []), value ?? "true"];
    };
    // The pipeline's option wins, so that a new flag of ours breaks nobody.
    add(optionOf(own, "beamline-").hideHelp(!taken.has(`--${own.flag}`)), give);
    add(optionOf(own), give);
  }

  parser.parse(args, { from: "user" });
  return {
    options: Object.fromEntries([...texts].map(([described, given]) => [described.key, readOption(described, given)])),
    flags,
    spellOption: (key) => `--${flagOfOption(key)}`,
  };
}
