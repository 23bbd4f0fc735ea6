// `npm run peers`: fetches the runners and Beam's Python SDK ahead of the tests, so that no test waits for a download.
import { pythonPeer } from "../conformance/peers/python.js";
import { jobServerDependencies } from "../runner-bridge/launchers/job-server.js";
import { mavenClassPath } from "../runner-bridge/launchers/maven.js";
import { installPrism } from "../runner-bridge/launchers/prism.js";
import { resolveVersions } from "../runner-bridge/launchers/versions.js";

const versions = resolveVersions();

async function fetchJobServers(): Promise<void> {
  for (const runner of ["flink", "spark"] as const) {
    await mavenClassPath({ name: `the ${runner} job server`, dependencies: jobServerDependencies(runner, versions) });
  }
  pythonPeer();
}

// Prism is mostly compiled and the others mostly downloaded, so the two overlap well.
await Promise.all([installPrism(versions.prism, {}), fetchJobServers()]);
