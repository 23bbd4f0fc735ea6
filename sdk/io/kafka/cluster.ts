import { setTimeout as sleep } from "node:timers/promises";
import type { Broker, Connection, ConnectionPool } from "@platformatic/kafka";
import { BeamlineError } from "../../errors.js";
import { isBrokerError, isNetworkError, isTransient, type KafkaClient, loadClient, reasonOf } from "./client.js";
import { extendDecompression } from "./compression.js";
import { type ConnectionSettings, clientOptions } from "./connection.js";

/** One partition of a topic. */
export interface TopicPartition {
  /** The topic's name. */
  readonly topic: string;
  /** The partition's number, from 0. */
  readonly partition: number;
}

/** Whom a request is for: a partition's leader, or the coordinator of a group or of a transactional id. */
type Recipient = TopicPartition | { readonly group: string } | { readonly transaction: string } | "anyBroker";

/** A wrong address or topic should fail soon, so these get only long enough for a new topic to become known. */
const FIRST_CONTACT_MS = 4_000;
/** Short, since a coordinator asks for a retry after every transaction, while it writes the markers. */
const FIRST_BACKOFF_MS = 10;
const MAX_BACKOFF_MS = 1_000;
/** How soon a producer uses new partitions. */
const METADATA_MAX_AGE_MS = 60_000;

/** Sends each request to the broker that serves it, and again, to the new one, when that changes. */
export class KafkaCluster {
  readonly client: KafkaClient;
  readonly settings: ConnectionSettings;
  readonly #pool: ConnectionPool;
  /** By topic, each partition's leader, if it has one. */
  readonly #leaders = new Map<string, (Broker | undefined)[]>();
  readonly #coordinators = new Map<string, Broker>();
  readonly #loadedAt = new Map<string, number>();
  #knownBrokers: Broker[] = [];
  #reached = false;
  #closed = false;

  /** Reads the secrets, and connects when first asked for something. */
  static async open(settings: ConnectionSettings): Promise<KafkaCluster> {
    const client = await loadClient();
    await extendDecompression(client);
    return new KafkaCluster(client, settings);
  }

  private constructor(client: KafkaClient, settings: ConnectionSettings) {
    this.client = client;
    this.settings = settings;
    this.#pool = new client.ConnectionPool(settings.clientId, clientOptions(settings));
  }

  /** How many partitions `topic` has, as of no more than `maxAge` milliseconds ago. */
  async partitionCount(topic: string, maxAge = METADATA_MAX_AGE_MS): Promise<number> {
    const isFresh = Date.now() - (this.#loadedAt.get(topic) ?? 0) < maxAge;
    const known = isFresh ? this.#leaders.get(topic) : undefined;
    return (known ?? (await this.#retry(`find the topic "${topic}"`, topic, () => this.#loadLeaders(topic)))).length;
  }

  /** Makes a call that is safe to repeat. `action` completes "Could not ..." in its error. */
  request<T>(action: string, recipient: Recipient, call: (connection: Connection) => Promise<T>): Promise<T> {
    const topic = typeof recipient === "object" && "topic" in recipient ? recipient.topic : undefined;
    return this.#retry(action, topic, async () => callOn(await this.#connect(recipient), call));
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#pool.close();
  }

  async #retry<T>(action: string, topic: string | undefined, attempt: () => Promise<T>): Promise<T> {
    const started = Date.now();
    for (let backoff = FIRST_BACKOFF_MS; ; backoff = Math.min(backoff * 2, MAX_BACKOFF_MS)) {
      try {
        return await attempt();
      } catch (cause) {
        const isNew = topic !== undefined && !this.#loadedAt.has(topic);
        const isMissing = isNew && isBrokerError(cause, "UNKNOWN_TOPIC_OR_PARTITION");
        const neverReached = !this.#reached;
        const { timeout } = this.settings;
        const patience = isMissing || neverReached ? Math.min(FIRST_CONTACT_MS, timeout) : timeout;
        if (this.#closed || !isTransient(cause) || Date.now() - started >= patience) {
          throw this.#failure(action, cause, isMissing, neverReached);
        }
        if (!isBrokerError(cause, "CONCURRENT_TRANSACTIONS")) {
          this.#leaders.clear();
          this.#coordinators.clear();
        }
        await sleep(backoff);
      }
    }
  }

  #failure(action: string, cause: unknown, isMissing: boolean, neverReached: boolean): BeamlineError {
    const reason = isMissing ? "there is no such topic. Create it first" : reasonOf(cause).replace(/\.$/, "");
    const advice = neverReached ? " Check brokers, tls and sasl; the brokers must run Kafka 3.0 or later." : "";
    const message = `Could not ${action} on Kafka at ${this.settings.address}: ${reason}.${advice}`;
    return new BeamlineError("unavailable", message, { cause });
  }

  async #connect(recipient: Recipient): Promise<Connection> {
    if (recipient === "anyBroker") {
      const connection = await this.#pool.getFirstAvailable([...this.#knownBrokers, ...this.settings.brokers]);
      // A port that accepts connections may still expect TLS or a login, or not be Kafka at all.
      if (!this.#reached)
        await callOn(connection, () => this.client.metadataV9.api.async(connection, [], false, false));
      this.#reached = true;
      return connection;
    }
    if (!("topic" in recipient)) return this.#pool.get(await this.#coordinator(recipient));
    const leaders = this.#leaders.get(recipient.topic) ?? (await this.#loadLeaders(recipient.topic));
    const leader = leaders[recipient.partition];
    if (leader === undefined) throw new this.client.ProtocolError("LEADER_NOT_AVAILABLE");
    return this.#pool.get(leader);
  }

  async #loadLeaders(topic: string): Promise<(Broker | undefined)[]> {
    const connection = await this.#connect("anyBroker");
    const metadata = await callOn(connection, () =>
      this.client.metadataV9.api.async(connection, [topic], false, false),
    );
    const brokers = new Map(metadata.brokers.map(({ nodeId, host, port }) => [nodeId, { host, port }]));
    const leaders: (Broker | undefined)[] = [];
    for (const { partitionIndex, leaderId } of metadata.topics[0]?.partitions ?? []) {
      leaders[partitionIndex] = brokers.get(leaderId);
    }
    // A topic that is still being made may have no partitions yet, and a record for it would go nowhere.
    if (leaders.length === 0) throw new this.client.ProtocolError("LEADER_NOT_AVAILABLE");
    this.#knownBrokers = [...brokers.values()];
    this.#loadedAt.set(topic, Date.now());
    this.#leaders.set(topic, leaders);
    return leaders;
  }

  async #coordinator(recipient: { readonly group: string } | { readonly transaction: string }): Promise<Broker> {
    const { GROUP, TRANSACTION } = this.client.FindCoordinatorKeyTypes;
    const [keyType, key] = "group" in recipient ? [GROUP, recipient.group] : [TRANSACTION, recipient.transaction];
    const known = this.#coordinators.get(`${keyType}:${key}`);
    if (known !== undefined) return known;
    const answer = await callOn(await this.#connect("anyBroker"), (connection) =>
      this.client.findCoordinatorV4.api.async(connection, keyType, [key]),
    );
    const [found] = answer.coordinators;
    if (found === undefined) throw new this.client.ProtocolError("COORDINATOR_NOT_AVAILABLE");
    const broker = { host: found.host, port: found.port };
    this.#coordinators.set(`${keyType}:${key}`, broker);
    return broker;
  }
}

/** After a request has timed out, the client can no longer match answers to requests, so the connection has to go. */
async function callOn<T>(connection: Connection, call: (connection: Connection) => Promise<T>): Promise<T> {
  try {
    return await call(connection);
  } catch (error) {
    if (isNetworkError(error)) connection.socket.destroy();
    throw error;
  }
}
