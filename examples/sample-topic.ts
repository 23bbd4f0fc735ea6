/** Makes a Kafka topic of JSON records for an example, unless it is there already. */
export async function makeSampleTopic(brokers: string, topic: string, records: readonly object[]): Promise<void> {
  const { Admin, Producer } = await import("@platformatic/kafka");
  const connection = { clientId: "beamline-example", bootstrapBrokers: brokers.split(",") };
  const [admin, producer] = [new Admin(connection), new Producer(connection)];
  try {
    if ((await admin.listTopics()).includes(topic)) return;
    await admin.createTopics({ topics: [topic], partitions: 2 });
    const messages = records.map((record) => ({ topic, value: Buffer.from(JSON.stringify(record)) }));
    if (messages.length > 0) await producer.send({ messages });
  } finally {
    await Promise.all([admin.close(), producer.close()]);
  }
}
