import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { expect, it, vi } from "vitest";
import { withTools } from "./fixtures/fake-tools.js";
import { mavenClassPath, pomFor } from "./maven.js";

const RESOLVING =
  'echo run >> "$TEST_HOME/runs"; sleep 0.3; touch "$TEST_HOME/a.jar"; printf "$TEST_HOME/a.jar" > classpath';
const request = (more = {}) => ({ name: "the thing", dependencies: ["g:a:1"], onProgress() {}, ...more });

it("runs Maven once for callers that come together, and again only if a jar has gone", async () => {
  const home = withTools({ mvn: RESOLVING, java: "" });
  const said = [];
  const fetch = () => mavenClassPath(request({ onProgress: (line) => said.push(line) }));
  const runs = () => readFileSync(join(home, "runs"), "utf8").trim().split("\n").length;
  const jars = [join(home, "a.jar")];

  expect(await Promise.all([fetch(), fetch()])).toEqual([jars, jars]);
  expect(runs()).toBe(1);
  expect(said[0]).toMatch(/^Fetching the thing with Maven/);

  rmSync(jars[0]);
  expect(await fetch()).toEqual(jars);
  expect(runs()).toBe(2);

  rmSync(join(home, "bin", "mvn"));
  expect(await fetch()).toEqual(jars);
});

it("caches nothing when it is called off", async () => {
  const home = withTools({ mvn: 'echo half > classpath; touch "$TEST_HOME/started"; sleep 600', java: "" });
  const stop = new AbortController();
  const fetching = mavenClassPath(request({ signal: stop.signal }));
  await vi.waitFor(() => expect(existsSync(join(home, "started"))).toBe(true), 30_000);
  stop.abort(new Error("called off"));
  await expect(fetching).rejects.toThrow("called off");
  expect(readdirSync(join(home, "cache", "maven"))).toEqual([]);
});

it("takes over the lock of a run that was killed", async () => {
  const home = withTools({ mvn: RESOLVING, java: "" });
  const lock = join(home, "cache", "maven", "lock");
  mkdirSync(lock, { recursive: true });
  utimesSync(lock, 0, 0);
  expect(await mavenClassPath(request())).toEqual([join(home, "a.jar")]);
});

it("writes exclusions, and lets no markup into the pom", () => {
  expect(pomFor([{ coordinates: "g:a:1", exclusions: ["io.confluent:*"] }])).toContain(
    "<exclusion><groupId>io.confluent</groupId><artifactId>*</artifactId></exclusion>",
  );
  expect(() => pomFor(["g:a:1</version>"])).toThrow("not of Maven's form");
  expect(() => pomFor(["g:a"])).toThrow("groupId:artifactId:version");
});
