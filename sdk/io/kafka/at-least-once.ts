import type { PCollection } from "../../pcollection.js";
import type { Metrics } from "../../steps/context.js";
import { KafkaCluster } from "./cluster.js";
import type { ConnectionSettings } from "./connection.js";
import { type KafkaCompression, KafkaProducer } from "./producer.js";
import { type EncodedMessage, sizeOf } from "./record.js";
import { reportTopics } from "./topics.js";

/** Enough for full batches to several partitions at once, and little enough to hold. */
const BUFFER_BYTES = 2 << 20;

/** Sends every message before its bundle ends. A bundle that is run again sends its messages again. */
export function writeAtLeastOnce(
  messages: PCollection<EncodedMessage>,
  connection: ConnectionSettings,
  compression: KafkaCompression,
): void {
  messages.parDo({
    name: "Send",
    setup: async () => new BufferedSender(await KafkaCluster.open(connection), compression),
    process: (message, { instance, metrics }) => (instance.add(message) ? instance.flush(metrics) : undefined),
    finishBundle: ({ instance, metrics }) => instance.flush(metrics),
    teardown: ({ instance }) => instance.cluster.close(),
  });
}

class BufferedSender {
  readonly cluster: KafkaCluster;
  readonly #compression: KafkaCompression;
  #producer: KafkaProducer | undefined;
  #messages: EncodedMessage[] = [];
  #bytes = 0;

  constructor(cluster: KafkaCluster, compression: KafkaCompression) {
    this.cluster = cluster;
    this.#compression = compression;
  }

  /** Whether the buffer is now full. */
  add(message: EncodedMessage): boolean {
    this.#messages.push(message);
    this.#bytes += sizeOf(message);
    return this.#bytes >= BUFFER_BYTES;
  }

  async flush(metrics: Metrics): Promise<void> {
    const messages = this.#messages;
    if (messages.length === 0) return;
    this.#messages = [];
    this.#bytes = 0;
    this.#producer ??= await KafkaProducer.open(this.cluster, this.#compression);
    await this.#producer.send(messages);
    reportTopics(metrics, this.cluster.settings, messages);
  }
}
