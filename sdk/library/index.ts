export { type ApproximateDistinctOptions, approximateDistinct } from "./approximate-distinct.js";
export { type ApproximateQuantilesOptions, approximateQuantiles } from "./approximate-quantiles.js";
export { type DeduplicateOptions, deduplicate } from "./deduplicate.js";
export { type GroupIntoBatchesOptions, groupIntoBatches } from "./group-into-batches.js";
export { type IntervalJoinOptions, intervalJoin } from "./interval-join.js";
export { fullJoin, innerJoin, leftJoin, rightJoin, type SessionJoinOptions, sessionJoin } from "./joins.js";
export { latest, latestPerKey } from "./latest.js";
export { sortByEventTime } from "./sort-by-event-time.js";
