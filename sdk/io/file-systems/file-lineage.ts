import type { Metrics } from "../../steps/context.js";
import { type Resource, reportLineage } from "../lineage.js";
import type { Location } from "./location.js";

/** A runner keeps every name, so more files than this are reported as their glob. */
const MAX_NAMED_FILES = 100;

/** Reports the files that `glob` stands for to Beam's lineage metrics. Without `paths`, it reports the glob itself. */
export function reportFiles(metrics: Metrics, direction: "sources" | "sinks", glob: Location, paths?: string[]): void {
  for (const path of paths !== undefined && paths.length <= MAX_NAMED_FILES ? paths : [glob.path]) {
    reportLineage(metrics, direction, glob.fileSystem.resource?.(path) ?? resourceByScheme(path));
  }
}

function resourceByScheme(path: string): Resource {
  const [, system = "filesystem", rest = path] = /^([^:/]+):\/\/(.*)$/s.exec(path) ?? [];
  return { system, segments: [rest] };
}
