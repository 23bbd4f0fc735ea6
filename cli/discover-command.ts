import type { Command } from "commander";
import type { Field, SchemaTransformConfig } from "../proto/messages.js";
import { ServicePool } from "../runner-bridge/expansion/service-pool.js";
import { wrapperModule } from "../runner-bridge/expansion/wrappers.js";
import { describeType } from "../sdk/coders/rows/shape.js";
import { BeamlineError } from "../sdk/errors.js";
import type { ExpansionService } from "../sdk/expansion/external-options.js";
import { writeOutput } from "./write-output.js";

interface DiscoverFlags {
  readonly out?: string;
  readonly filter?: string;
}

/** Adds `beamline discover`. */
export function registerDiscoverCommand(program: Command): void {
  program
    .command("discover")
    .description("list the transforms of another SDK's service, or write typed functions for them")
    .argument("<service...>", "HOST:PORT, a jar, or Maven coordinates such as org.apache.beam:beam-sdks-java-io-jdbc")
    .option("--out <file>", "write a TypeScript module with a function for each transform")
    .option("--filter <text>", "only the transforms whose identifier holds this text")
    .action(async (words: string[], { out, filter = "" }: DiscoverFlags) => {
      const service = serviceOf(words);
      const all = await discover(service);
      const transforms = new Map([...all].filter(([id]) => id.includes(filter)).sort(([a], [b]) => (a < b ? -1 : 1)));
      if (transforms.size === 0) {
        const problem = all.size
          ? `None of the service's ${all.size} transforms has "${filter}" in its identifier.`
          : NONE_LISTED;
        throw new BeamlineError("unavailable", problem);
      }
      if (out === undefined) console.log([...transforms].map(listing).join("\n\n"));
      else write(out, wrapperModule(transforms, service), transforms.size);
    });
}

const NONE_LISTED = "The service lists no schema transforms. Python's never do: call those with pythonTransform.";

function serviceOf(words: readonly string[]): ExpansionService {
  const [first = ""] = words;
  const jars = words.filter((word) => word.endsWith(".jar"));
  if (words.length === 1 && /^(\[.+\]|[^:/]+):\d+$/.test(first)) return first;
  if (words.length === 1 && jars.length === 1) return { jar: first };
  const maven = words.filter((word) => !jars.includes(word));
  const wrong = maven.find((word) => !/^[\w.-]+:[\w.-]+(:[\w.+-]+)?$/.test(word));
  if (wrong === undefined) return jars.length > 0 ? { maven, classPath: jars } : { maven };
  throw new BeamlineError("usage", `"${wrong}" is no service: give HOST:PORT, a jar, or group:artifact[:version].`);
}

async function discover(service: ExpansionService): Promise<ReadonlyMap<string, SchemaTransformConfig>> {
  const services = new ServicePool({ localWorkers: true });
  try {
    const { transforms, error } = await (await services.open(service)).client.discover();
    if (error) throw new BeamlineError("unavailable", `The service could not list its transforms: ${error}`);
    return transforms;
  } finally {
    await services.close();
  }
}

function write(path: string, source: string, count: number): void {
  writeOutput(path, source);
  console.error(`Wrote ${count} ${count === 1 ? "transform" : "transforms"} to ${path}.`);
}

/** A service's text on one line, and with no control characters for the terminal to obey. */
const plain = (text = ""): string => text.replace(/[\s\p{Cc}]+/gu, " ").trim();

function listing([id, transform]: [string, SchemaTransformConfig]): string {
  const { description, configSchema, inputPcollectionNames = [], outputPcollectionNames = [] } = transform;
  const tags = `inputs: ${inputPcollectionNames.join(", ") || "-"}; outputs: ${outputPcollectionNames.join(", ") || "-"}`;
  const about = [plain(description), plain(tags)].filter(Boolean).map((line) => `  ${line}`);
  return [plain(id), ...about, ...fieldLines(configSchema?.fields ?? [], "    ")].join("\n");
}

function fieldLines(fields: readonly Field[], indent: string): string[] {
  return fields.flatMap(({ name, description, type = {} }) => {
    const nested = type.rowType?.schema?.fields ?? [];
    const shown = type.rowType ? "ROW" : describeType({ ...type, nullable: false });
    const line = plain(`${name}${type.nullable ? "?" : ""}: ${shown}${description ? ` - ${description}` : ""}`);
    return [indent + line, ...fieldLines(nested, `${indent}  `)];
  });
}
