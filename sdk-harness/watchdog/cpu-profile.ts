import { randomUUID } from "node:crypto";
import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";

/** Starts profiling this thread. The returned function saves the profile in `directory`, in the form that Chrome opens. */
export async function startCpuProfile(directory: string): Promise<() => Promise<void>> {
  // Some builds of Node have no inspector, and must still run jobs that are not profiled.
  const { Session } = await import("node:inspector/promises");
  const session = new Session();
  session.connect();
  await session.post("Profiler.enable");
  await session.post("Profiler.start");
  return async () => {
    const { profile } = await session.post("Profiler.stop");
    session.disconnect();
    await mkdir(directory, { recursive: true });
    const name = `worker-${process.pid}-${randomUUID().slice(0, 8)}.cpuprofile`;
    await writeFile(join(directory, name), JSON.stringify(profile));
  };
}
