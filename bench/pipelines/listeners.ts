import { type CombineFn, slidingWindows } from "beamline";
import { readKafka } from "beamline/io/kafka";
import { z } from "zod";
import { workloadPipeline } from "./workload-pipeline.js";

const play = z.object({ song: z.int(), user: z.int() });

const distinctUsers: CombineFn<number, Set<number>, number> = {
  create: () => new Set(),
  add: (users, user) => users.add(user),
  merge(users, others) {
    for (const user of others) users.add(user);
    return users;
  },
  extract: (users) => users.size,
};

export default workloadPipeline((root, { input, workload }) =>
  root
    .apply(readKafka({ brokers: input, topic: workload, group: workload, value: play }))
    .flatMap(({ value }): [number, number][] => (value ? [[value.song, value.user]] : []))
    .window(slidingWindows("5m", "1m"))
    .combinePerKey(distinctUsers)
    .map(([song, users], { window }) => `${window.end} ${song} ${users}`),
);
