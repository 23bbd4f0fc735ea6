import type { KafkaCluster, TopicPartition } from "./cluster.js";

/** A place in a partition that a consumer group has stored. */
export interface CommittedOffset {
  readonly offset: number;
  readonly metadata: string;
}

/** Names a partition in an error message. */
export function describePartition({ topic, partition }: TopicPartition): string {
  return `partition ${partition} of "${topic}"`;
}

/** Where a partition starts, where its committed records end, or its first offset at or after a time (else its end). */
export async function findOffset(
  cluster: KafkaCluster,
  source: TopicPartition,
  at: "earliest" | "latest" | Date,
): Promise<number> {
  const { listOffsetsV7, ListOffsetTimestamps, FetchIsolationLevels } = cluster.client;
  // Asked for first, or a record that arrives between the two questions would be passed over.
  const end = at instanceof Date ? await findOffset(cluster, source, "latest") : -1;
  const named = at === "earliest" ? ListOffsetTimestamps.EARLIEST : ListOffsetTimestamps.LATEST;
  const timestamp = at instanceof Date ? BigInt(Math.max(0, at.getTime())) : named;
  const answer = await cluster.request(`find an offset in ${describePartition(source)}`, source, (connection) =>
    listOffsetsV7.api.async(connection, -1, FetchIsolationLevels.READ_COMMITTED, [
      { name: source.topic, partitions: [{ partitionIndex: source.partition, currentLeaderEpoch: -1, timestamp }] },
    ]),
  );
  const offset = Number(answer.topics[0]?.partitions[0]?.offset ?? -1);
  return offset < 0 ? end : offset;
}

/** What `group` has stored for a partition. Waits for any transaction that is about to change it. */
export async function fetchCommitted(
  cluster: KafkaCluster,
  group: string,
  { topic, partition }: TopicPartition,
): Promise<CommittedOffset | undefined> {
  const question = { groupId: group, memberEpoch: -1, topics: [{ name: topic, partitionIndexes: [partition] }] };
  const answer = await cluster.request(`read the offsets of the group "${group}"`, { group }, (connection) =>
    cluster.client.offsetFetchV8.api.async(connection, [question], true),
  );
  const stored = answer.groups[0]?.topics[0]?.partitions[0];
  if (stored === undefined || stored.committedOffset < 0n) return undefined;
  return { offset: Number(stored.committedOffset), metadata: stored.metadata ?? "" };
}

/** Stores the next offset to read for a group that has no members. */
export async function commitOffset(
  cluster: KafkaCluster,
  group: string,
  { topic, partition }: TopicPartition,
  offset: number,
): Promise<void> {
  const partitions = [{ partitionIndex: partition, committedOffset: BigInt(offset), committedLeaderEpoch: -1 }];
  await cluster.request(`commit the offsets of the group "${group}"`, { group }, (connection) =>
    cluster.client.offsetCommitV8.api.async(connection, group, -1, "", null, [{ name: topic, partitions }]),
  );
}
