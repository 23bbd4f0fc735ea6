import { cpSync, existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { BeamlineError } from "../../sdk/errors.js";
import { BUNDLE_NAME } from "../../sdk/graph/recording.js";
import { bundleProgram } from "../bundling/bundle.js";
import { resolveVersions } from "../launchers/versions.js";
import { readBuiltBundle } from "./built-bundle.js";

const HOME = "/opt/beamline";
const BOOT = "boot.mjs";

/** What goes into a worker image. */
export interface ImageContext {
  /** The folder to write. */
  readonly out: string;
  /** The module that is the image's entry point. */
  readonly bootModule: string;
  /** A folder from `beamline build`, for jobs that are submitted with `--preinstalled`. */
  readonly bundle?: string;
  /** An image that has Node on its PATH. */
  readonly base?: string;
  /** Whether to replace what an earlier call wrote. */
  readonly force?: boolean;
}

/** Writes a Docker build context for an image that follows Beam's container contract, and installs nothing. */
export async function writeImageContext({ out, bootModule, bundle, base, force }: ImageContext): Promise<void> {
  if (base !== undefined && !/^\w[\w./:@-]*$/.test(base)) {
    throw new BeamlineError(
      "usage",
      `--base must be an image's name, such as node:22-slim; got ${JSON.stringify(base)}.`,
    );
  }
  if (bundle !== undefined && readBuiltBundle(bundle) === undefined) {
    throw new BeamlineError("usage", `--bundle must be a folder that \`beamline build\` wrote, and ${bundle} is not.`);
  }
  if (bundle !== undefined && [relative(out, bundle), relative(bundle, out)].some((path) => !path.startsWith(".."))) {
    throw new BeamlineError("usage", "--bundle and --out must be apart, since one is copied into the other.");
  }
  if (!force && existsSync(out) && readdirSync(out).length > 0) {
    throw new BeamlineError(
      "usage",
      `${out} is not empty: choose another --out, or replace its Dockerfile with --force.`,
    );
  }
  const from = base ?? `node:${resolveVersions().nodeImage}`;
  const boot = await bundleProgram(bootModule);
  mkdirSync(out, { recursive: true });
  writeFileSync(join(out, BOOT), boot);
  if (bundle !== undefined) {
    const copy = join(out, "app");
    if (readBuiltBundle(copy)) rmSync(copy, { recursive: true });
    cpSync(bundle, copy, { recursive: true });
  }
  const lines = [
    "# A Beamline worker. A runner passes the flags of Beam's container contract; `pool` makes it a worker pool.",
    `FROM ${from}`,
    `COPY ${BOOT} ${HOME}/${BOOT}`,
    ...(bundle === undefined ? [] : [`COPY app ${HOME}/app`, `ENV BEAMLINE_BUNDLE=${HOME}/app/${BUNDLE_NAME}`]),
    "ENV NODE_ENV=production",
    "# By number, so that Kubernetes can tell that it is not root.",
    "USER 1000:1000",
    `ENTRYPOINT ["node", "${HOME}/${BOOT}"]`,
  ];
  writeFileSync(join(out, "Dockerfile"), `${lines.join("\n")}\n`);
}
