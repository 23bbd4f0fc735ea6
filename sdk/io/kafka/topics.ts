import { describeKind } from "../../errors.js";
import type { Metrics } from "../../steps/context.js";
import { type Resource, reportLineage } from "../lineage.js";
import type { ConnectionSettings } from "./connection.js";
import type { EncodedMessage } from "./record.js";

/** Kafka's own rule for the name of a topic. */
export function isTopicName(topic: unknown): topic is string {
  return typeof topic === "string" && /^[\w.-]{1,249}$/.test(topic) && topic !== "." && topic !== "..";
}

/** Says why `topic` cannot be one, to follow a step's name. */
export function topicProblem(topic: unknown): string {
  const shown = typeof topic === "string" ? JSON.stringify(topic) : describeKind(topic);
  return `needs a topic's name of letters, digits, ".", "_" and "-"; got ${shown}.`;
}

/** A topic as Beam's lineage metrics name it. */
export function topicResource({ address }: ConnectionSettings, topic: string): Resource {
  return { system: "kafka", segments: [address, topic] };
}

/** Reports the topics of `messages` as written. */
export function reportTopics(
  metrics: Metrics,
  connection: ConnectionSettings,
  messages: readonly EncodedMessage[],
): void {
  for (const topic of new Set(messages.map(([name]) => name))) {
    reportLineage(metrics, "sinks", topicResource(connection, topic));
  }
}
