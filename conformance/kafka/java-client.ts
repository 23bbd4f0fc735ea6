import { execFile } from "node:child_process";
import { delimiter } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { requireTool } from "../../runner-bridge/launchers/tools.js";
import type { KafkaBroker } from "../peers/kafka.js";

const SOURCE = fileURLToPath(new URL("./fixtures/JavaClient.java", import.meta.url));

/** A record as Java prints it, where null is the word. */
export interface JavaRecord {
  readonly topic: string;
  readonly partition: number;
  readonly timestamp: number;
  readonly key: string;
  readonly value: string;
  readonly headers: string;
}

/** Has Kafka's own producer write the records that are listed in `JavaClient.java`. */
export async function writeWithJava(kafka: KafkaBroker): Promise<void> {
  await runJavaClient(kafka, ["write"]);
}

/** What Kafka's own read-committed consumer finds in `topics`. */
export async function readWithJava(kafka: KafkaBroker, topics: readonly string[]): Promise<JavaRecord[]> {
  const lines = (await runJavaClient(kafka, ["read", ...topics])).split("\n").slice(0, -1);
  return lines.map((line) => {
    const [topic = "", partition, timestamp, key = "", value = "", headers = ""] = line.split("\t");
    return { topic, partition: Number(partition), timestamp: Number(timestamp), key, value, headers };
  });
}

async function runJavaClient({ brokers, classPath }: KafkaBroker, args: readonly string[]): Promise<string> {
  const jars = classPath.filter((jar) => /kafka-clients|slf4j|lz4|snappy|zstd/.test(jar)).join(delimiter);
  const options = ["-XX:TieredStopAtLevel=1", "-Dorg.slf4j.simpleLogger.defaultLogLevel=error", "-cp", jars];
  const java = requireTool("java", "to run Kafka's own client");
  const limits = { maxBuffer: 1 << 28, timeout: 180_000 };
  return (await promisify(execFile)(java, [...options, SOURCE, brokers, ...args], limits)).stdout;
}
