import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, describe, expect, it } from "vitest";
import { RpcError } from "../proto/grpc/rpc-error.js";
import { mockJobServer } from "../runner-bridge/job-api/fixtures/mock-job-server.js";
import { freePort } from "../runner-bridge/launchers/free-port.js";
import { beamline, fixture } from "./fixtures/beamline.js";

const home = mkdtempSync(join(tmpdir(), "run-command-"));
afterAll(() => rmSync(home, { recursive: true }));

const OPTIONS = fixture("options.ts");
const FAULTS = fixture("faults.ts");
const deadEndpoint = `127.0.0.1:${await freePort()}`;

function moduleOf(name, source) {
  writeFileSync(join(home, name), source);
  return join(home, name);
}

it("turns flags into typed options, lets the pipeline's win, and shows output and metrics", async () => {
  const flags = "--min-count=-3 --tags a --tags b --no-loud --runner ann --beamline-runner embedded".split(" ");
  const { code, stdout, stderr } = await beamline(["run", OPTIONS, ...flags]);
  expect(stdout).toBe("{ minCount: -3, mode: 'fast', tags: [ 'a', 'b' ], loud: false, runner: 'ann' }\n");
  expect(stderr).toMatch(/^a remark\nPrint +printed +1\nDone on the embedded runner/);
  expect(code).toBe(0);
});

it("lists the pipeline's options in the help", async () => {
  const { code, stdout } = await beamline(["run", OPTIONS, "--help"]);
  expect(stdout).toContain("Prints its options.");
  expect(stdout).toMatch(/--min-count <number> +the least count \(required\)/);
  expect(stdout).toMatch(/--mode <fast\|exact> +\(default: 'fast'\)/);
  expect(stdout).toContain("--beamline-runner <name>");
  expect(code).toBe(0);
});

it("runs private fields, promisified built-ins, ES modules and assets with no registration", async () => {
  expect(await beamline(["run", fixture("ordinary-code.ts")], { cwd: home })).toMatchObject({
    code: 0,
    stdout: "hi\n",
  });
});

describe("a wrong call exits 2 and says what to do", () => {
  it.each([
    [["missing.ts"], /There is no file .*missing.ts/],
    [[OPTIONS], /needs the option --min-count/],
    [[OPTIONS, "--min-count", "few"], /--min-count must be a number; got "few"/],
    [[OPTIONS, "--min-cuont", "1"], /Did you mean --min-count/],
    [[FAULTS, "--fault", "error", "--runner", "storm"], /no runner "storm": choose one of embedded, flink/],
  ])("%#", async (args, message) => {
    const { code, stderr } = await beamline(["run", ...args]);
    expect(stderr).toMatch(message);
    expect(code).toBe(2);
  });
});

describe("a failure exits 1 with its cause", () => {
  it.each([
    ["an error", () => [FAULTS, "--fault", "error"], /^Step "Faulty" failed: boom\n.*faults\.ts:7:/],
    ["a thrown undefined", () => [FAULTS, "--fault", "nothing"], /^Step "Faulty" failed: undefined/],
    ["a stray rejection", () => [FAULTS, "--fault", "strayRejection"], /stray.*\n.*faults\.ts:13:/],
    ["an exit with code 0", () => [FAULTS, "--fault", "exit"], /process\.exit/],
    ["an import that throws on the worker", () => [fixture("throws-on-worker.ts")], /boom\n.*throws-on-worker\.ts:4:/],
    ["a syntax error", () => [moduleOf("syntax.ts", "\nexport default {;")], /syntax\.ts:2:17: Expected/],
    [
      "a module that never finishes loading",
      () => [moduleOf("stuck.ts", "await new Promise(() => {}); export {};")],
      /^stuck\.ts failed to load: it waits for a promise that can never settle/,
    ],
    ["no default export", () => [moduleOf("empty.ts", "export const a = 1;")], /write export default definePipeline/],
    [
      "a build that throws",
      () => [moduleOf("build.ts", 'export default {\nbuild() { throw new Error("no"); } };')],
      /build failed: no\n.*build\.ts:2:/,
    ],
    [
      "a dead endpoint",
      () => [FAULTS, "--fault", "error", "--runner", "flink", "--endpoint", deadEndpoint],
      /^[^\n]*127\.0\.0\.1:\d+[^\n]*\n$/,
    ],
  ])("%s", async (_, args, message) => {
    const { code, stderr } = await beamline(["run", ...args()]);
    expect(stderr).toMatch(message);
    expect(code).toBe(1);
  });
});

it("cancels on Ctrl-C, and leaves no files behind", async () => {
  const TMPDIR = mkdtempSync(join(home, "tmp-"));
  const onOutput = (_, pid) => process.kill(pid, "SIGINT");
  const { code, stderr } = await beamline(["run", FAULTS, "--fault", "stall"], { onOutput, env: { TMPDIR } });
  expect(stderr).toContain("The job was cancelled.");
  expect(code).toBe(130);
  expect(readdirSync(TMPDIR).filter((name) => name.startsWith("beamline"))).toEqual([]);
});

it("does not claim to have cancelled a job whose runner would not", async () => {
  let pid: number;
  let refuse: () => void;
  const refused = new Promise<void>((resolve) => {
    refuse = resolve;
  });
  const server = await mockJobServer({
    async *getMessageStream() {
      process.kill(pid, "SIGINT");
      await refused;
      yield { messageResponse: { importance: "JOB_MESSAGE_ERROR", messageText: "The disk is full." } };
      yield { stateResponse: { state: "FAILED" } };
    },
    cancel() {
      setImmediate(refuse);
      throw new RpcError("PERMISSION_DENIED", "read only");
    },
  });
  const args = ["run", FAULTS, "--fault", "stall", "--runner", "spark", "--endpoint", server.address];
  const { code, stderr } = await beamline(args, { onStart: (started) => (pid = started.pid) });
  expect(stderr).toMatch(/could not be cancelled.*read only.*The disk is full/s);
  expect(stderr).not.toContain("was cancelled");
  expect(code).toBe(1);
});

it("finds an external package that is installed above the nearest node_modules", async () => {
  for (const folder of ["node_modules/hoisted", "app/node_modules"]) mkdirSync(join(home, folder), { recursive: true });
  moduleOf("node_modules/hoisted/package.json", "{}");
  moduleOf("node_modules/hoisted/index.js", 'module.exports = "found";');
  const source =
    'import word from "hoisted"; export default { build: (root) => root.create([1]).map(() => console.log(word)) };';
  expect(await beamline(["run", moduleOf("app/uses.ts", source), "--external", "hoisted"])).toMatchObject({
    code: 0,
    stdout: "found\n",
  });
});

it("reports a folder that cannot be made in one line", async () => {
  const { code, stderr } = await beamline(["build", OPTIONS, "--out", join(moduleOf("a-file", ""), "dist")]);
  expect(stderr).toMatch(/^ENOTDIR.*a-file.*\n$/);
  expect(code).toBe(1);
});

it("ends quietly when the reader of its output has gone", async () => {
  const file = moduleOf("loud.ts", "export default { build: (root) => root.create([1]).map(console.log) };");
  expect(await beamline(["run", file], { onStart: ({ stdout }) => stdout.destroy() })).toMatchObject({
    code: 141,
    stderr: expect.not.stringContaining("EPIPE"),
  });
});
