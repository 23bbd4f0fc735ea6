import type { Reporter, TestModule } from "vitest/node";

/** Ends a test run on one plain line, "N passed, N failed", after giving the reason for each skipped test. */
export default class TallyReporter implements Reporter {
  onTestRunEnd(modules: readonly TestModule[], unhandledErrors: readonly unknown[]): void {
    const tally = { passed: 0, failed: unhandledErrors.length, skipped: 0, pending: 0 };
    for (const module of modules) {
      const failedBefore = tally.failed;
      for (const test of module.children.allTests()) {
        const result = test.result();
        tally[result.state]++;
        if (result.state === "skipped" && result.note) console.log(`skipped: ${test.fullName}: ${result.note}`);
      }
      // A file that fails to load, or in a hook, has no failed test to show for it.
      if (!module.ok() && tally.failed === failedBefore) tally.failed++;
    }
    const skipped = tally.skipped > 0 ? `, ${tally.skipped} skipped` : "";
    console.log(`${tally.passed} passed, ${tally.failed} failed${skipped}`);
  }
}
