import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { withTools } from "./fixtures/fake-tools.js";
import { jobServerDependencies, startJobServer } from "./job-server.js";
import { checkReadiness } from "./readiness.js";
import { PINNED_VERSIONS, resolveVersions, versionVariable } from "./versions.js";

const quiet = { onProgress() {} };

it.each([
  ["flink", {}, /^Java is needed to start the Flink job server, but was not found: install .*--endpoint[^.]*\.$/],
  ["spark", { java: "" }, /^Maven is needed to fetch the Spark job server, .*--job-server-jar or --endpoint\.$/],
  ["prism", {}, /^Go is needed to build Prism, .*--prism-binary or --endpoint\.$/],
])("says in one sentence what %s lacks", async (runner, tools, message) => {
  withTools(tools);
  await expect(startJobServer(runner, quiet)).rejects.toThrow(message);
});

it("starts the user's own jar without Maven, warns of the open port, and removes its files", async () => {
  const java = 'for a; do echo "$a"; case $a in @*) cat "$(echo "$a" | cut -c2-)";; esac; done';
  const home = withTools({ java: `${java}; echo "JobService started on localhost:4321"; sleep 600` });
  const [jar, extra] = ["my server.jar", "kafka.jar"].map((name) => join(home, name));
  for (const file of [jar, extra]) writeFileSync(file, "");
  const said = [];
  const options = { jar, classPath: [extra], master: "localhost:1", jvmOptions: ["-XX:+UseG1GC"] };
  const server = await startJobServer("flink", { ...options, onProgress: (line) => said.push(line) });
  const log = server.logTail();
  await server.stop();

  expect(server.endpoint).toBe("localhost:4321");
  expect(said).toEqual([expect.stringContaining("listen on every network interface")]);
  expect(log).toContain(`-cp "${jar}:${extra}"`);
  expect(log).toContain("--flink-master=localhost:1");
  expect(log.match(/Use\w+GC/g)).toEqual(["UseG1GC"]);
  expect(existsSync(/--flink-conf-dir=(.*)/.exec(log)[1])).toBe(false);
});

it("keeps no Prism from a build that failed", async () => {
  const home = withTools({ go: 'touch "$GOBIN/prism"; echo "go: 404 Not Found" >&2; exit 1' });
  await expect(startJobServer("prism", quiet)).rejects.toThrow(/^Go could not build Prism .*\n {2}go: 404 Not Found$/);
  expect(readdirSync(join(home, "cache", "prism"))).toEqual([]);
});

describe("versions", () => {
  it.each(Object.entries(PINNED_VERSIONS))(
    "pins %s to a documented release, which a variable overrides",
    (name, pinned) => {
      withTools({});
      expect(pinned).toMatch(/^\d+\.\d+\.\d+(-slim)?$/);
      const manual = readFileSync(new URL("../../docs/runners.md", import.meta.url), "utf8");
      expect(manual.split("\n").find((line) => line.includes(versionVariable(name)))).toContain(` ${pinned} `);
      vi.stubEnv(versionVariable(name), "9.8.7");
      expect(resolveVersions()).toEqual({ ...PINNED_VERSIONS, [name]: "9.8.7" });
    },
  );

  it("chooses Beam's runner by Flink's version, listed or not", () => {
    const [runner] = jobServerDependencies("flink", { ...resolveVersions(), flink: "3.4.5", beam: "2.99.0" });
    expect(runner).toBe("org.apache.beam:beam-runners-flink-3.4:2.99.0");
    onTestFinished(() => void vi.unstubAllEnvs());
    vi.stubEnv("BEAMLINE_PRISM_VERSION", "../latest");
    expect(resolveVersions).toThrow("is not a version of prism");
  });
});

it.each([
  [{}, { flink: "missing", spark: "missing", prism: "missing" }],
  [
    { java: "echo 'version \"17.0.2\"' >&2", mvn: "", go: "" },
    { flink: "downloads", spark: "downloads", prism: "downloads" },
  ],
  [
    { java: "echo 'version \"21\"' >&2", mvn: "" },
    { flink: "downloads", spark: "missing" },
  ],
  [
    { java: "echo 'version \"1.8.0_392\"' >&2", mvn: "", docker: "exit 1" },
    { flink: "missing", "docker workers": "missing" },
  ],
])("tells which runners a machine can start (%#)", async (tools, expected) => {
  withTools(tools);
  const statuses = Object.fromEntries((await checkReadiness()).map(({ name, status }) => [name, status]));
  expect(statuses).toMatchObject({ embedded: "ready", ...expected });
});
