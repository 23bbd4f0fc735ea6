import { graphOf } from "../../graph/handles.js";
import { type PCollection, type Root, type Transform, transform } from "../../pcollection.js";
import { CLIENT_PACKAGE } from "./client.js";
import { findPartitions } from "./find-partitions.js";
import type { Decoded, KafkaReadFormat } from "./formats.js";
import { checkReadOptions, type ReadKafkaOptions } from "./read-options.js";
import { type BadKafkaRecord, readPartitions } from "./read-partitions.js";
import type { KafkaRecord } from "./record.js";

type Records<Key, Value> = PCollection<KafkaRecord<Decoded<Key>, Decoded<Value>>>;

type ReadResult<Key, Value, DeadLetter> = DeadLetter extends true
  ? { readonly main: Records<Key, Value>; readonly failed: PCollection<BadKafkaRecord> }
  : Records<Key, Value>;

/**
 * Reads the committed records of Kafka topics, each at its event time, without end unless `stop` is given.
 *
 * ```ts
 * root.apply(readKafka({ brokers: "localhost:9092", topic: "orders", value: z.object({ total: z.number() }) }));
 * ```
 */
export function readKafka<
  Key extends KafkaReadFormat,
  Value extends KafkaReadFormat,
  DeadLetter extends boolean = false,
>(options: ReadKafkaOptions<Key, Value, DeadLetter>): Transform<Root, ReadResult<Key, Value, DeadLetter>> {
  return transform("ReadKafka", (root: Root) => {
    const graph = graphOf(root);
    const erased = options as unknown as ReadKafkaOptions<KafkaReadFormat, KafkaReadFormat, boolean>;
    const settings = checkReadOptions(graph.scopeName, erased ?? {});
    graph.usePeer(CLIENT_PACKAGE);
    const records = readPartitions(findPartitions(root, settings), settings);
    return (settings.deadLetter ? records : records.main) as ReadResult<Key, Value, DeadLetter>;
  });
}
