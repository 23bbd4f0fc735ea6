import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { hasDockerEngine } from "../environments/missing-docker.js";
import { startChild } from "./child-process.js";
import { jobServerDependencies } from "./job-server.js";
import { cachedClassPath } from "./maven.js";
import { cachedPrism } from "./prism.js";
import { findExecutable, findTool, installAdvice } from "./tools.js";
import { resolveVersions } from "./versions.js";

const VERSION_TIMEOUT_MS = 15_000;
const OLDEST_JAVA = 11;
/** Spark 3 reaches into classes that later releases of Java have changed. */
const NEWEST_JAVA = { flink: 21, spark: 17 };

/** Whether this machine can do something, and what it would take. */
export interface Readiness {
  readonly name: string;
  /** `downloads`: it can, after fetching what it needs on first use. */
  readonly status: "ready" | "downloads" | "missing";
  readonly detail: string;
}

type Finding = Omit<Readiness, "name">;

const ready = (detail: string): Finding => ({ status: "ready", detail });
const downloads = (detail: string): Finding => ({ status: "downloads", detail });
const missing = (detail: string): Finding => ({ status: "missing", detail });

/** Looks at each runner's needs, and those of other languages' transforms. It downloads nothing and calls no service. */
export async function checkReadiness(): Promise<Readiness[]> {
  const versions = resolveVersions();
  const [java, python, docker] = await Promise.all([
    versionOf(findTool("java"), "-version", /version "(?:1\.)?(\d+)/),
    versionOf(findExecutable("python3"), "--version", /Python (\S+)/),
    hasDockerEngine(),
  ]);

  function javaRunner(runner: "flink" | "spark"): Finding {
    if (java === undefined) return missing(`no Java: ${installAdvice("java")}`);
    if (Number(java) < OLDEST_JAVA || Number(java) > NEWEST_JAVA[runner]) {
      return missing(`Java ${java} does not suit it: ${installAdvice("java")}`);
    }
    const what = `${versions[runner]} with Beam ${versions.beam}, on Java ${java}`;
    if (cachedClassPath(jobServerDependencies(runner, versions))) return ready(what);
    if (findTool("mvn")) return downloads(`${what}; Maven fetches it on first use`);
    return missing(`no Maven: ${installAdvice("mvn")}, or give --job-server-jar`);
  }

  function prism(): Finding {
    if (cachedPrism(versions.prism)) return ready(versions.prism);
    if (findTool("go")) return downloads(`${versions.prism}; Go builds it on first use`);
    return missing(`no Go: ${installAdvice("go")}, or give --prism-binary`);
  }

  const findings: Record<string, Finding> = {
    embedded: ready(`Node ${process.versions.node}`),
    flink: javaRunner("flink"),
    spark: javaRunner("spark"),
    prism: prism(),
    dataflow: await dataflow(),
    "docker workers": docker
      ? ready("an engine answers")
      : missing("no Docker engine answers; other environments need none"),
    "python transforms": python
      ? ready(`Python ${python}`)
      : missing("no Python: install it, with python3 on the PATH"),
  };
  return Object.entries(findings).map(([name, finding]) => ({ name, ...finding }));
}

async function dataflow(): Promise<Finding> {
  const library = await import("google-auth-library").catch(() => undefined);
  if (library === undefined) return missing("no auth library: run npm install google-auth-library");
  const { GOOGLE_APPLICATION_CREDENTIALS, CLOUDSDK_CONFIG, APPDATA } = process.env;
  const configuration = CLOUDSDK_CONFIG ?? join(APPDATA ?? join(homedir(), ".config"), "gcloud");
  const file = GOOGLE_APPLICATION_CREDENTIALS || join(configuration, "application_default_credentials.json");
  if (existsSync(file)) return ready(`credentials in ${file}, not tried`);
  return missing(
    "no credentials file: run gcloud auth application-default login, unless this machine is on Google Cloud",
  );
}

async function versionOf(command: string | undefined, flag: string, pattern: RegExp): Promise<string | undefined> {
  if (command === undefined) return undefined;
  const child = startChild({ name: command, command, args: [flag], signal: AbortSignal.timeout(VERSION_TIMEOUT_MS) });
  await child.exited;
  return pattern.exec(child.logTail())?.[1];
}
