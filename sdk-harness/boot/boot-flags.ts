import { BeamlineError } from "../../sdk/errors.js";

const FLAG_NAMES = [
  "id",
  "provision_endpoint",
  "control_endpoint",
  "logging_endpoint",
  "artifact_endpoint",
  "semi_persist_dir",
  // The rest are ours, from a pool or a boot program to the process that it starts.
  "artifact_directory",
  "provision_id",
  "console",
] as const;

/**
 * The flags of Beam's container contract. With `artifact_directory` the artifacts are in place, and the process only
 * serves; `provision_id` is the worker whose provisioning a sibling shares; `console=local` leaves the console alone.
 */
export type BootFlags = { readonly [Name in (typeof FLAG_NAMES)[number]]?: string } & { readonly id: string };

/** Reads `--name=value` and `--name value`. Other flags are ignored, as runners add their own. */
export function parseBootFlags(argv: readonly string[]): BootFlags {
  const flags: Record<string, string> = {};
  for (const [index, argument] of argv.entries()) {
    const [, name = "", attached] = /^--?([a-z_]+)(?:=(.*))?$/s.exec(argument) ?? [];
    const value = attached ?? argv[index + 1];
    if (value === undefined || !(FLAG_NAMES as readonly string[]).includes(name)) continue;
    // Prism quotes the id as if for a shell, and then uses none.
    flags[name] = value.replace(/^'(.*)'$/s, "$1");
  }
  const { id } = flags;
  if (id && (flags.provision_endpoint || flags.control_endpoint)) return { ...flags, id };
  throw new BeamlineError(
    "usage",
    "A worker is started by a runner, with --id and --provision_endpoint. To run a pipeline, use beamline run FILE.",
  );
}

/** The arguments that `parseBootFlags` reads as `flags`. */
export function formatBootFlags(flags: BootFlags): string[] {
  return FLAG_NAMES.flatMap((name) => (flags[name] ? [`--${name}=${flags[name]}`] : []));
}
