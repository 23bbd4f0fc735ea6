import { expect, it } from "vitest";
import { freePort } from "../runner-bridge/launchers/free-port.js";
import { beamline } from "./fixtures/beamline.js";

it("prints a verdict for each feature", async () => {
  expect(await beamline(["conformance", "--filter", "a closure keeps"])).toMatchObject({
    code: 0,
    stdout: "Core transforms  yes\n",
  });
});

it("exits 1, with the reason in its JSON, when cases cannot run", async () => {
  const endpoint = `127.0.0.1:${await freePort()}`;
  const { code, stdout } = await beamline([
    "conformance",
    "--runner",
    "prism",
    "--endpoint",
    endpoint,
    "--filter",
    "a closure keeps",
    "--json",
  ]);
  expect(JSON.parse(stdout)).toMatchObject([{ status: "failed", detail: expect.stringContaining(endpoint) }]);
  expect(code).toBe(1);
});
