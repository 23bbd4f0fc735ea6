import { fileURLToPath } from "node:url";
import { configDefaults, defineConfig } from "vitest/config";
import { OFFLINE_ENVIRONMENT } from "./conformance/peers/offline.js";
import tsconfig from "./tsconfig.json" with { type: "json" };

const alias = Object.entries(tsconfig.compilerOptions.paths).map(([name, [source]]) => ({
  find: new RegExp(`^${name}$`),
  replacement: fileURLToPath(new URL(`${source}`, import.meta.url)),
}));

const INTEGRATION = "**/*.integration.test.ts";
const exclude = [...configDefaults.exclude, "dist/**", "**/fixtures/**"];

export default defineConfig({
  resolve: { alias },
  test: {
    env: OFFLINE_ENVIRONMENT,
    // Many tests wait on a child process, so leaving a core spare, as the default does, would only leave it idle.
    maxWorkers: "100%",
    // Vite would rewrite a bundle as it is imported, and its steps would no longer be the ones that workers run.
    server: { deps: { external: [/\/(worker|peer-[\w-]+)\.mjs$/] } },
    reporters: ["default", "./scripts/tally-reporter.ts"],
    projects: [
      {
        extends: true,
        test: { name: "unit", exclude: [...exclude, INTEGRATION], testTimeout: 120_000, hookTimeout: 120_000 },
      },
      {
        // These start Java, Python or Prism, and may first have to download them.
        extends: true,
        test: {
          name: "integration",
          include: [INTEGRATION],
          exclude,
          fileParallelism: false,
          testTimeout: 600_000,
          hookTimeout: 900_000,
        },
      },
    ],
  },
});
