import { once } from "node:events";
import type { Command } from "commander";
import { type ServeOptions, serve } from "../expansion-service/serve.js";
import { isLoopback } from "../proto/grpc/client.js";
import { portFlag } from "./port-flag.js";

/** The port that Beam's SDKs try when they are given no service. */
const DEFAULT_PORT = 8097;

/** Adds `beamline serve`. */
export function registerServeCommand(program: Command): void {
  program
    .command("serve")
    .description("serve transforms to pipelines in Java, Python and other SDKs")
    .argument("<file>", "a module whose default export comes from defineTransforms")
    .addOption(portFlag(DEFAULT_PORT))
    .option("--host <address>", "the address to listen on (default: loopback)")
    .option("--runner <name>", "the one runner that callers use (default: as each request says, or any)")
    .option(
      "--environment <loopback|process|external|docker>",
      "where workers run (default: loopback, beside the service)",
    )
    .option("--worker-pool <host:port>", "external: the address of `beamline worker-pool`")
    .option("--worker-command <executable>", "process: what the runner starts")
    .option("--worker-image <image>", "docker: an image made with `beamline image`")
    .option("--external <package>", "leave a package out of the bundle", (name, names: string[] = []) => [
      ...names,
      name,
    ])
    .action(async (file: string, options: ServeOptions) => {
      const ended = Promise.race([once(process, "SIGINT"), once(process, "SIGTERM")]);
      const service = await serve(file, options);
      if (!isLoopback(service.address)) console.error("Anyone who can reach this address can run these transforms.");
      console.error(`Serving ${service.transforms.join(", ")}. Ctrl-C stops it.`);
      console.log(`Expansion service listening on ${service.address}`);
      await ended;
      await service.stop();
    });
}
