import { once } from "node:events";
import type { Command } from "commander";
import { isLoopback } from "../proto/grpc/client.js";
import { startWorkerPool } from "../sdk-harness/worker-pool/worker-pool.js";
import { portFlag } from "./port-flag.js";

/** Where Beam's runners expect a worker pool that runs beside them. */
const DEFAULT_POOL_PORT = 50_000;

/** Makes `command` serve a worker pool until SIGTERM or Ctrl-C. Each worker is a process that runs the script `boot`. */
export function asWorkerPool(command: Command, boot: string): Command {
  return command
    .description("start a process for each worker that a runner asks for, as --environment external needs")
    .addOption(portFlag(DEFAULT_POOL_PORT))
    .option("--host <address>", "the address to listen on (default: loopback, as a pool runs the code that it is sent)")
    .action(({ host = "127.0.0.1", port }: { host?: string; port: number }) => servePool(host, port, boot));
}

async function servePool(host: string, port: number, boot: string): Promise<void> {
  const stopRequested = Promise.race([once(process, "SIGTERM"), once(process, "SIGINT")]);
  const command = [process.execPath, ...process.execArgv, boot];
  const pool = await startWorkerPool({ workers: { command }, host, port });
  console.error(`The worker pool is listening on ${pool.endpoint}.`);
  if (!isLoopback(host))
    console.error("It runs the code of anyone who can reach that port: keep it behind a firewall.");
  await stopRequested;
  await pool.stop();
}
