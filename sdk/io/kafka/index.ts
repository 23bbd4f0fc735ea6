export type { TopicPartition } from "./cluster.js";
export type { KafkaConnection, KafkaSasl, KafkaTls } from "./connection.js";
export type { KafkaReadFormat, KafkaWriteFormat } from "./formats.js";
export type { KafkaCompression } from "./producer.js";
export { readKafka } from "./read-kafka.js";
export type { KafkaPosition, ReadKafkaOptions } from "./read-options.js";
export type { BadKafkaRecord } from "./read-partitions.js";
export type { KafkaMessage, KafkaRecord } from "./record.js";
export { type KafkaInput, type WriteKafkaOptions, writeKafka } from "./write-kafka.js";
