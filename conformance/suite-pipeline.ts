import { join } from "node:path";
import { z } from "zod";
import { definePipeline } from "../sdk/pipeline.js";
import { caseCalled } from "./cases/index.js";

/** The folder of the case called `name`, inside a job's. */
export function caseDirectory(directory: string, name: string): string {
  return join(directory, name.replace(/\W+/g, "-"));
}

/** The module that is bundled for a conformance job: the chosen cases side by side, each in a scope of its name. */
export default definePipeline({
  options: z.object({ cases: z.array(z.string()), directory: z.string() }),
  build(root, { cases, directory }) {
    const built = cases.map((name) => {
      const context = { directory: caseDirectory(directory, name) };
      return [name, root.apply((scoped) => caseCalled(name).build(scoped, context), { name })] as const;
    });
    return Object.fromEntries(built);
  },
});
