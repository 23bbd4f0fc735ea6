import { readFileSync } from "node:fs";
import { BeamlineError, messageOf } from "./errors.js";

/** A reference to a password or a token. It holds only the name, so it is safe in a pipeline and in a log. */
export interface Secret {
  /** The environment variable that holds it. */
  readonly name: string;
  /** Reads the value. Call it inside a step, so that it runs on the worker. */
  reveal(): string;
}

/** A secret that each worker reads from its environment variable `name`, or from the file that `<name>_FILE` names. */
export function secret(name: string): Secret {
  return {
    name,
    reveal() {
      const { [name]: value, [`${name}_FILE`]: file } = process.env;
      if (value !== undefined) return value;
      if (file === undefined) {
        throw new BeamlineError(
          "unavailable",
          `The secret ${name} is missing. Set ${name} or ${name}_FILE on the workers.`,
        );
      }
      try {
        return readFileSync(file, "utf8").replace(/\r?\n$/, "");
      } catch (cause) {
        throw new BeamlineError("unavailable", `The secret ${name} cannot be read: ${messageOf(cause)}`, { cause });
      }
    },
  };
}

/** Whether a setting is a {@link Secret}. */
export function isSecret(value: unknown): value is Secret {
  return typeof value === "object" && value !== null && "reveal" in value && typeof value.reveal === "function";
}
