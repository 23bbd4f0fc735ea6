import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import type { SchemaTransformConfig } from "../../proto/messages.js";
import { temporaryDirectory } from "../temporary-directory.js";
import { typeErrors } from "./fixtures/type-check.js";
import { wrapperModule } from "./wrappers.js";

const STRING = { atomicType: "STRING" } as const;
const AWKWARD = "Reads */ globs.\u2028export const leaked = 1; /* @deprecated";

const TRANSFORMS = new Map<string, SchemaTransformConfig>([
  [
    "acme:jdbc_read:v1",
    {
      description: AWKWARD,
      configSchema: {
        fields: [
          { name: "url", description: AWKWARD, type: STRING },
          { name: 'odd "name"', type: { atomicType: "INT64", nullable: true } },
          { name: "tags", type: { nullable: true, arrayType: { elementType: STRING } } },
          { name: "properties", type: { nullable: true, mapType: { keyType: STRING, valueType: STRING } } },
          {
            name: "errors",
            type: { nullable: true, rowType: { schema: { fields: [{ name: "output", type: STRING }] } } },
          },
        ],
      },
    },
  ],
  ["acme:jdbc_read:v2", {}],
  ["acme:delete:v1", {}],
  ['acme:3d"shape`:v1', {}],
]);

const USE = `
import { coders, type PCollection, type Root } from "beamline";
import { defineTransforms, external, pythonTransform } from "beamline/expansion";
import { z } from "zod";
import * as acme from "./acme.js";

declare const root: Root;
const User = z.object({ id: z.int() });
const users: PCollection<{ id: number }> = root.apply(acme.jdbcRead({ url: "u", tags: ["a"], errors: { output: "bad" } }, { output: User }));
const names: PCollection<string> = users.apply(acme.jdbcReadV2({}, { outputs: { names: coders.string } })).names;
users.apply(acme.deleteV1()).map((row) => row.anything);
names.apply(pythonTransform("a.B", {}, { output: coders.int })).map((n) => n.toFixed());
external("acme:join:v1", {}, { service: "localhost:1", output: User })({ users, names }).map(({ id }) => id + 1);
// @ts-expect-error: url is required
acme.jdbcRead({});
// @ts-expect-error: no such field
acme.jdbcRead({ url: "u", tag: [] });
// @ts-expect-error: a description is no code
acme.leaked;
// @ts-expect-error: no such output
users.apply(acme.jdbcReadV2({}, { outputs: { names: coders.string } })).others;

defineTransforms({
  one: { config: z.object({ by: z.number() }), input: User, expand: (rows, { by }) => rows.map(({ id }) => id * by) },
  two: { input: { users: User, names: coders.string }, expand: ({ names }) => names.map((name) => name.length) },
  source: { config: "bytes", expand: (root, payload) => root.create([payload.byteLength]) },
  // @ts-expect-error: the rows have no such field
  wrong: { input: User, expand: (rows) => rows.map(({ price }) => price) },
});
`;

test("wrappers and declarations carry their types, whatever text the service sent", () => {
  const { path, dispose } = temporaryDirectory();
  onTestFinished(dispose);
  writeFileSync(join(path, "acme.ts"), wrapperModule(TRANSFORMS, { maven: ["acme:io:1"] }));
  writeFileSync(join(path, "use.ts"), USE);
  expect(typeErrors(path)).toBe("");
});
