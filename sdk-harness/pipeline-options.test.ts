import { expect, it } from "vitest";
import { plainOptions } from "./pipeline-options.js";

it("reads options under their URNs and in the older nested shape, the former winning", () => {
  const provided = { "beam:option:job_name:v1": "new", options: { job_name: "old", region: "north" } };
  expect(plainOptions(provided)).toEqual({ job_name: "new", region: "north" });
});
