import { once } from "node:events";
import { readdirSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { expect, it, onTestFinished, vi } from "vitest";
import { withTools } from "./fixtures/fake-tools.js";
import { startJobServer } from "./job-server.js";
import { findTool } from "./tools.js";

it("names the address and the way round when a repository answers 404, and caches nothing", async () => {
  const repository = createServer((_, response) => response.writeHead(404).end()).listen(0, "127.0.0.1");
  await once(repository, "listening");
  onTestFinished(() => repository.close());
  const url = `http://127.0.0.1:${repository.address().port}/`;

  const [maven, java, path] = [findTool("mvn"), findTool("java"), process.env.PATH];
  const home = withTools({
    java: `exec "${java}" "$@"`,
    mvn: `PATH="$REAL_PATH" exec "${maven}" -s "$TEST_HOME/settings.xml" -gs "$TEST_HOME/settings.xml" "$@"`,
  });
  vi.stubEnv("REAL_PATH", path);
  const mirror = `<mirror><id>empty</id><mirrorOf>*</mirrorOf><url>${url}</url></mirror>`;
  const settings = `<settings><localRepository>${home}/m2</localRepository><mirrors>${mirror}</mirrors></settings>`;
  writeFileSync(join(home, "settings.xml"), settings);

  const { message } = await startJobServer("flink", { onProgress() {} }).catch((error) => error);
  expect(message).toMatch(/^Maven could not fetch the Flink job server: [^\n]+ give --job-server-jar or --endpoint\.$/);
  expect(message).toContain(url);
  expect(readdirSync(join(home, "cache", "maven"))).toEqual([]);
});
