import type { Metrics } from "../steps/context.js";

/** Something that a job reads or writes: `{ system: "kafka", segments: [servers, topic] }`. */
export interface Resource {
  readonly system: string;
  readonly segments: readonly string[];
}

/** The name that Beam's lineage metrics and data catalogues know `resource` by. */
export function qualifiedName({ system, segments }: Resource): string {
  const quoted = segments.map((segment) =>
    /[:.\s`]/.test(segment) ? `\`${segment.replaceAll("`", "``")}\`` : segment,
  );
  return `${system}:${quoted.join(".")}`;
}

/** Adds `resource` to Beam's lineage metric of what the job has read (`sources`) or written (`sinks`). */
export function reportLineage(metrics: Metrics, direction: "sources" | "sinks", resource: Resource): void {
  metrics.stringSet(direction, "lineage").add(qualifiedName(resource));
}
