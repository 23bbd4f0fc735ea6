import { purchaseSchema } from "./purchase-schema.js";
import { checksum, purchases } from "./purchases.js";
import { start, workloadPipeline } from "./workload-pipeline.js";

export default workloadPipeline((root, flags) => {
  const records = start(root, flags).flatMap(() => purchases(flags.size, flags.keys));
  return (flags.workload === "group-schema" ? records.withSchema(purchaseSchema) : records)
    .keyBy(({ user }) => user)
    .groupByKey()
    .map(([user, group]) => `${user} ${group.length} ${group.reduce((sum, each) => sum + checksum(each), 0)}`);
});
