import { expect, test } from "vitest";
import { PINNED_VERSIONS } from "../launchers/versions.js";
import { serviceDependencies } from "./java-service.js";

const { beam, kafkaClients } = PINNED_VERSIONS;

test("Beam's Kafka library is pinned, gets a client, and goes without Confluent's libraries", () => {
  expect(serviceDependencies(["org.apache.beam:beam-sdks-java-io-kafka"], PINNED_VERSIONS).slice(0, 3)).toEqual([
    { coordinates: `org.apache.beam:beam-sdks-java-io-kafka:${beam}`, exclusions: ["io.confluent:*"] },
    { coordinates: `org.apache.kafka:kafka-clients:${kafkaClients}`, exclusions: [] },
    { coordinates: `org.apache.beam:beam-sdks-java-expansion-service:${beam}`, exclusions: [] },
  ]);
});

test("the user's versions and exclusions win, and the service follows the user's Beam", () => {
  const kafka = { coordinates: "org.apache.beam:beam-sdks-java-io-kafka:2.70.0", exclusions: [] };
  expect(serviceDependencies([kafka, "org.apache.kafka:kafka-clients:3.0.0"], PINNED_VERSIONS).slice(0, 3)).toEqual([
    kafka,
    { coordinates: "org.apache.kafka:kafka-clients:3.0.0", exclusions: [] },
    { coordinates: "org.apache.beam:beam-sdks-java-expansion-service:2.70.0", exclusions: [] },
  ]);
});
