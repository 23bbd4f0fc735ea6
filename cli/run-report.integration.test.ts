import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { afterAll, expect, it } from "vitest";
import { beamline, fixture } from "./fixtures/beamline.js";

const home = mkdtempSync(join(tmpdir(), "report-"));
afterAll(() => rmSync(home, { recursive: true }));

/** The page as a browser has parsed it. Every name lookup fails, so it can reach nothing but the file. */
function inBrowser(file) {
  const flags = [
    ...["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync", "--dump-dom"],
    ...["--disable-background-networking", "--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND"],
    `--user-data-dir=${join(home, "browser")}`,
    ...(process.getuid?.() === 0 ? ["--no-sandbox"] : []),
  ];
  return execFileSync(process.env.CHROMIUM ?? "chromium", [...flags, pathToFileURL(file).href], {
    encoding: "utf8",
    stdio: "pipe",
    timeout: 120_000,
  });
}

async function report(...flags) {
  const file = join(home, "pages", "report.html");
  const { code } = await beamline(["run", fixture("pictured.ts"), "--report", file, ...flags]);
  const page = inBrowser(file);
  expect(page).toContain("<title>pictured.ts</title>");
  expect(page).not.toMatch(/<img|<script|<link/);
  return { code, page };
}

it("shows the graph with counts, and the metrics, with the user's markup as text", async () => {
  const { code, page } = await report();
  expect(code).toBe(0);
  expect(page).toMatch(/>Orders<\/text>\s*<text[^>]*>3 out/);
  expect(page).toMatch(/<td>&lt;img src=x[^<]*<\/td><td>2<\/td>/);
});

it("is written for a failed job too, with its error", async () => {
  const { code, page } = await report("--fail");
  expect(code).toBe(1);
  expect(page).toMatch(/<pre>Step "&lt;img[^<]*pictured\.ts:\d+/);
});
