import { fileURLToPath } from "node:url";
import { collect } from "beamline/testing";
import { beforeAll, expect, it, vi } from "vitest";
import { beamline } from "../cli/fixtures/beamline.js";
import { ANSWERS } from "./fixtures/answers.js";

beforeAll(() => void vi.spyOn(console, "log").mockImplementation(() => {}));

it.each(ANSWERS)("%s gives the answer that plain loops give", async (_, pipeline, options, check) => {
  check(await collect(pipeline, { options }));
});

it.each([
  ["mobile-game", /^minutes \d+-\d+ +player-\d +\d+ +retract$/m],
  ["ordering", /^meter-1 at 11 s: \+\d+$/m],
])("%s runs from its bundle with one command", async (name, line) => {
  const ran = await beamline(["run", fileURLToPath(new URL(`${name}.ts`, import.meta.url))]);
  expect(ran).toMatchObject({ code: 0, stdout: expect.stringMatching(line) });
});
