import { randomBytes } from "node:crypto";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { gcsFileSystem, readText, s3FileSystem, writeText } from "beamline/io";
import { collect } from "beamline/testing";
import { beforeAll, describe, expect, it, onTestFinished, vi } from "vitest";
import { gcsServer, type ObjectServer, s3Server } from "../fixtures/object-servers.js";
import { qualifiedName } from "../lineage.js";
import { publish } from "../writing/draft.js";

beforeAll(() => {
  vi.stubEnv("AWS_ACCESS_KEY_ID", "test");
  vi.stubEnv("AWS_SECRET_ACCESS_KEY", "test");
  vi.stubEnv("AWS_REGION", "us-east-1");
  return () => void vi.unstubAllEnvs();
});

async function started(start: () => Promise<ObjectServer>, objects: Record<string, string> = {}) {
  const server = await start();
  onTestFinished(() => server.close());
  for (const [key, text] of Object.entries(objects)) server.objects.set(key, Buffer.from(text));
  return server;
}

describe.each([
  ["s3", "s3", s3Server, s3FileSystem],
  ["gs", "gcs", gcsServer, gcsFileSystem],
])("%s://", (scheme, system, start, connect) => {
  const url = (key: string) => `${scheme}://bucket/${key}`;

  it("reads globs across pages, and writes shards in place of an earlier run's", async () => {
    const long = "x".repeat(100_000);
    const inputs = {
      "in/": "",
      "in/a b.txt": "1\n2",
      "in/é.txt": long,
      "in/c.txt": "",
      "in/.d.txt": "no",
      "in/e/f.txt": "3",
    };
    const server = await started(start, { ...inputs, "out/n-00004-of-00005": "stale", "out/notes": "kept" });
    const fileSystem = connect(server);
    await collect((root) =>
      root.apply(readText(url("in/*.txt"), { fileSystem })).apply(writeText(url("out/n"), { fileSystem, shards: 1 })),
    );
    const written = [...server.objects.keys()].filter((key) => key.startsWith("out/"));
    expect(written.sort()).toEqual(["out/n-00000-of-00001", "out/notes"]);
    expect(String(server.objects.get("out/n-00000-of-00001")).split("\n").sort()).toEqual(["", "1", "2", long]);
    expect(await fileSystem.match(url("**/f.txt"))).toEqual([
      { path: url("in/e/f.txt"), size: 1, modified: 1893553445000 },
    ]);
    expect(qualifiedName(fileSystem.resource(url("in/c.txt")))).toBe(`${system}:bucket.\`in/c.txt\``);
  });

  it("stores a large object, serves a range of it, and publishes it twice", async () => {
    const server = await started(start);
    const fileSystem = connect(server);
    const chunk = randomBytes(1024 * 1024);
    await fileSystem.write(url("draft"), Readable.from(Array(17).fill(chunk)));
    const draft = { path: url("draft"), size: 17 * chunk.length };
    await publish(fileSystem, draft, url("final ü"));
    await publish(fileSystem, draft, url("final ü"));
    expect([...server.objects.keys()]).toEqual(["final ü"]);
    const tail = await buffer(fileSystem.read(url("final ü"), draft.size - 9, draft.size - 1));
    expect(tail).toEqual(chunk.subarray(-9, -1));
  });

  it("names the path when the service refuses", async () => {
    const fileSystem = connect(await started(start));
    await expect(fileSystem.match(`${scheme}://other/in/*`)).rejects.toThrow(
      /Cannot list .*other\/in\/: Access Denied/,
    );
    await expect(collect((root) => root.apply(readText(url("none"), { fileSystem })))).rejects.toThrow(
      "No file matches",
    );
  });
});

it("takes both clients to the workers in the job's bundle", async () => {
  const [s3, gcs] = [await started(s3Server, { "in/a": "hello" }), await started(gcsServer)];
  await collect(new URL("../fixtures/copy-objects.ts", import.meta.url), {
    options: { s3: s3.endpoint, gcs: gcs.endpoint },
  });
  expect([...gcs.objects].map(([key, bytes]) => [key, String(bytes)])).toEqual([["copy-00000-of-00001", "hello\n"]]);
});
