import { loadavg } from "node:os";
import { fileURLToPath, pathToFileURL } from "node:url";
import { ScriptedBundle } from "../conformance/protocol/scripted-bundle.js";
import { ScriptedRunner } from "../conformance/protocol/scripted-runner.js";
import { fuseSteps } from "../conformance/protocol/stage-descriptor.js";
import { connect } from "../proto/grpc/client.js";
import { bundleModule } from "../runner-bridge/bundling/bundle.js";
import { encodeAll } from "../sdk/coders/encoding.js";
import { type Construction, PROGRAM_OPTION } from "../sdk/graph/construct.js";
import { GLOBAL_WINDOW, NO_FIRING } from "../sdk/windowing/window.js";
import { startWorkerPool } from "../sdk-harness/worker-pool/worker-pool.js";
import { purchases } from "./pipelines/purchases.js";
import { MAP_STEPS, mapped } from "./pipelines/stages.js";
import type { RaceSettings } from "./race.js";
import { type HarnessFigures, rounded } from "./results.js";

const ELEMENTS = 3_000_000;
const CHUNK_ELEMENTS = 10_000;

/** Some fused steps, with one chunk of their input and of the output that they owe. */
interface Stage {
  readonly steps: readonly string[];
  readonly input: readonly unknown[];
  readonly output: readonly unknown[];
}

/** Times a worker process that a scripted runner feeds over gRPC as fast as it can. */
export async function measureHarness({ scratch, scale, rounds, machine }: RaceSettings): Promise<HarnessFigures> {
  const bundle = await bundleModule(fileURLToPath(new URL("pipelines/stages.ts", import.meta.url)), scratch);
  const { definition, construct } = (await import(pathToFileURL(bundle).href)).default;
  const { pipeline, replay }: Construction = await construct(await definition(), { options: {} });
  const runner = await ScriptedRunner.start({ options: { [PROGRAM_OPTION]: replay } });
  const pool = await startWorkerPool({ workers: { bundle } });
  const client = connect("BeamFnExternalWorkerPool", pool.endpoint);
  const chunks = Math.ceil((ELEMENTS * scale) / CHUNK_ELEMENTS);

  async function nanosPerElement({ steps, input, output }: Stage): Promise<number> {
    const scripted = new ScriptedBundle(runner, fuseSteps(pipeline, steps, runner.address));
    const chunk = scripted.encode(input);
    const header = { timestamp: 0, windows: [GLOBAL_WINDOW], pane: NO_FIRING };
    const owed = encodeAll(
      scripted.coder(`sink ${steps.at(-1)}.main`),
      output.map((value) => ({ ...header, value })),
    );
    const started = performance.now();
    scripted.start();
    for (let sent = 0; sent < chunks; sent++) await scripted.send(chunk, sent === chunks - 1);
    const failure = await scripted.failure();
    const millis = performance.now() - started;
    if (failure) throw new Error(failure);
    const received = Buffer.concat([...scripted.chunks.values()].flat());
    scripted.chunks.clear();
    if (!received.equals(Buffer.alloc(owed.length * chunks, owed))) throw new Error(`${steps}: the output is wrong.`);
    return (millis * 1e6) / (chunks * CHUNK_ELEMENTS);
  }

  const numbers = Array.from({ length: CHUNK_ELEMENTS }, (_, index) => index);
  const rows = [...purchases(CHUNK_ELEMENTS, CHUNK_ELEMENTS)];
  const figures: HarnessFigures = { machine, load: [], nanosPerMap: [], rowsPerSecond: [] };
  try {
    await client.startWorker({ workerId: "bench", provisionEndpoint: { url: runner.address } });
    // The first round warms the worker up, and is not counted.
    for (let round = 0; round <= rounds; round++) {
      const one = await nanosPerElement({ steps: ["First"], input: numbers, output: numbers });
      const all = await nanosPerElement({
        steps: ["First", ...MAP_STEPS],
        input: numbers,
        output: numbers.map(mapped),
      });
      const row = await nanosPerElement({ steps: ["Rows"], input: rows, output: rows });
      if (round === 0) continue;
      figures.nanosPerMap.push(rounded((all - one) / MAP_STEPS.length));
      figures.rowsPerSecond.push(Math.round(1e9 / row));
      figures.load.push(rounded(loadavg()[0] ?? 0));
    }
    return figures;
  } finally {
    client.close();
    await Promise.all([pool.stop(), runner.close()]);
  }
}
