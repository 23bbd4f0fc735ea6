import { isIP } from "node:net";
import type { ConnectionOptions as NodeTlsOptions } from "node:tls";
import type { Broker, ConnectionOptions } from "@platformatic/kafka";
import { oneOf } from "../../arguments.js";
import { describeKind, invalidStep } from "../../errors.js";
import { isSecret, type Secret } from "../../secret.js";
import { type Duration, toPositiveMillis } from "../../time.js";

/** Node's TLS options. The key, its passphrase and the certificates may be secrets. */
export type KafkaTls = Omit<NodeTlsOptions, "ca" | "cert" | "key" | "passphrase"> & {
  readonly [Name in "ca" | "cert" | "key" | "passphrase"]?: NodeTlsOptions[Name] | Secret;
};

/** How to log in. A token function is called on the worker, for each connection and each renewal. */
export type KafkaSasl =
  | {
      readonly mechanism: "PLAIN" | "SCRAM-SHA-256" | "SCRAM-SHA-512";
      readonly username: string | Secret;
      readonly password: Secret;
    }
  | { readonly mechanism: "OAUTHBEARER"; readonly token: Secret | (() => string | Promise<string>) };

/** How to reach a Kafka cluster. */
export interface KafkaConnection {
  /** Some of its brokers, as `host:port`, in an array or with commas between them. */
  readonly brokers: string | readonly string[];
  /** `true` encrypts, and trusts the usual authorities. */
  readonly tls?: boolean | KafkaTls;
  /** How to log in. By default there is no login. */
  readonly sasl?: KafkaSasl;
  /** What the brokers' logs and quotas know us by. Default `"beamline"`. */
  readonly clientId?: string;
  /** For how long a request is tried again, while brokers restart, before its bundle fails. Default 2 minutes. */
  readonly timeout?: Duration;
}

/** A checked {@link KafkaConnection}, whose secrets are still unread. */
export interface ConnectionSettings extends Pick<KafkaConnection, "tls" | "sasl"> {
  readonly brokers: readonly Broker[];
  /** The brokers in one string, for messages and lineage. */
  readonly address: string;
  readonly clientId: string;
  readonly timeout: number;
}

const MECHANISMS = ["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"];
const DEFAULT_PORT = 9092;
/** It covers the TLS and SASL handshakes, on a busy worker too. */
const CONNECT_TIMEOUT_MS = 15_000;

/** Checks the settings of `step` while the pipeline is built. */
export function checkConnection(step: string, options: KafkaConnection): ConnectionSettings {
  const { brokers, tls, sasl, clientId = "beamline", timeout = "2m" } = options;
  const addresses = typeof brokers === "string" ? brokers.split(",") : brokers;
  if (!Array.isArray(addresses) || addresses.length === 0) {
    throw invalidStep(step, `needs brokers, such as "localhost:9092"; got ${describeKind(brokers)}.`);
  }
  if (sasl !== undefined) checkSasl(step, sasl);
  return {
    brokers: addresses.map((address) => parseBroker(step, address)),
    address: addresses.map((address) => address.trim()).join(","),
    tls,
    sasl,
    clientId,
    timeout: toPositiveMillis(timeout, `The timeout of step "${step}"`),
  };
}

function parseBroker(step: string, address: unknown): Broker {
  const [, bracketed, host = bracketed, port = DEFAULT_PORT] =
    (typeof address === "string" && /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?$/i.exec(address.trim())) || [];
  if (host !== undefined && Number(port) > 0 && Number(port) < 65_536) return { host, port: Number(port) };
  // A URL may hold a password.
  const shown = typeof address === "string" ? JSON.stringify(address.replace(/^.*@/, "...@")) : describeKind(address);
  throw invalidStep(step, `needs each broker as host:port, with no scheme; got ${shown}.`);
}

function checkSasl(step: string, sasl: KafkaSasl): void {
  oneOf(sasl?.mechanism, "sasl.mechanism", MECHANISMS, step);
  const isOAuth = sasl.mechanism === "OAUTHBEARER";
  if (isOAuth ? !isSecret(sasl.token) && typeof sasl.token !== "function" : !isSecret(sasl.password)) {
    const field = isOAuth ? "token" : "password";
    throw invalidStep(step, `needs sasl.${field} as secret("NAME"), which keeps it out of the job that is submitted.`);
  }
  if (!isOAuth && !sasl.username) throw invalidStep(step, "needs sasl.username.");
}

/** The settings as the client takes them. This reads the secrets, so it runs on workers only. */
export function clientOptions({ brokers, tls, sasl }: ConnectionSettings): ConnectionOptions {
  const byName = brokers.every(({ host }) => isIP(host) === 0);
  return {
    connectTimeout: CONNECT_TIMEOUT_MS,
    tls: tls ? revealed(tls === true ? {} : tls) : undefined,
    // Hosted clusters route a connection by the name that it asks for. TLS allows no address there.
    tlsServerName: (typeof tls === "object" && tls.servername) || (Boolean(tls) && byName),
    sasl: sasl && (revealed(sasl) as ConnectionOptions["sasl"]),
  };
}

function revealed(settings: object): object {
  return Object.fromEntries(
    Object.entries(settings).map(([name, value]) => [name, isSecret(value) ? value.reveal() : value]),
  );
}
