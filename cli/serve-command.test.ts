import { cpSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { collect } from "beamline/testing";
import { afterAll, beforeAll, expect, test } from "vitest";
import { CODE_ROOT } from "../runner-bridge/bundling/own-package.js";
import { temporaryDirectory } from "../runner-bridge/temporary-directory.js";
import { beamline, type Ended } from "./fixtures/beamline.js";

const project = temporaryDirectory();
let service: { address: string; pid: number };
let ended: Promise<Ended>;

beforeAll(async () => {
  service = await new Promise((resolve, reject) => {
    ended = beamline(["serve", join(CODE_ROOT, "conformance/cross-language/fixtures/transforms.ts"), "--port", "0"], {
      onOutput(stdout, pid) {
        const address = /listening on (\S+)\n/.exec(stdout)?.[1];
        if (address) resolve({ address, pid });
      },
    });
    ended.then(({ stderr }) => reject(new Error(stderr)));
  });
});

afterAll(async () => {
  project.dispose();
  process.kill(service.pid, "SIGINT");
  expect((await ended).code).toBe(0);
});

test("discover lists a served transform with its fields", async () => {
  const { stdout } = await beamline(["discover", service.address, "--filter", "scale"]);
  expect(stdout).toBe(
    "acme:scale:v1\n  Multiplies each price.\n  inputs: input; outputs: output\n    factor: DOUBLE - What to multiply by.\n",
  );
});

test("a pipeline calls a served transform through a generated wrapper, in a project with a gRPC of its own", async () => {
  const wrappers = join(project.path, "acme.ts");
  expect((await beamline(["discover", service.address, "--out", wrappers])).code).toBe(0);
  expect(readFileSync(wrappers, "utf8")).toContain("/** What to multiply by. */");

  const ours = (name: string) => join(CODE_ROOT, "node_modules", name);
  const theirs = (name: string) => join(project.path, "node_modules", name);
  cpSync(ours("@grpc/grpc-js"), theirs("@grpc/grpc-js"), { recursive: true });
  for (const name of ["zod", "@js-sdsl", "@grpc/proto-loader"]) symlinkSync(ours(name), theirs(name), "junction");
  const pipeline = `
    import { credentials } from "@grpc/grpc-js";
    import { definePipeline } from "beamline";
    import { z } from "zod";
    import { scale } from "./acme.js";
    const Price = z.object({ price: z.number() });
    export default definePipeline({
      build: (root) => root
        .create([{ price: credentials.createInsecure() ? 4 : 0 }])
        .withSchema(Price)
        .apply(scale({ factor: 1.5 }, { output: Price })),
    });`;
  writeFileSync(join(project.path, "pipeline.ts"), pipeline);
  expect(await collect(join(project.path, "pipeline.ts"))).toEqual([{ price: 6 }]);
});

test("a wrong call exits with 2 and one sentence", async () => {
  const [discover, serve] = await Promise.all([
    beamline(["discover", "kafka"]),
    beamline(["serve", "x.ts", "--port", "eighty"]),
  ]);
  expect(discover).toMatchObject({
    code: 2,
    stderr: '"kafka" is no service: give HOST:PORT, a jar, or group:artifact[:version].\n',
  });
  expect(serve).toMatchObject({ code: 2, stderr: '--port must be a whole number from 0 to 65535; got "eighty".\n' });
});
