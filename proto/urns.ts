/** Standard transforms, the parts that runners split them into, and a stage's two ends. */
export const TRANSFORM_URNS = {
  parDo: "beam:transform:pardo:v1",
  flatten: "beam:transform:flatten:v1",
  groupByKey: "beam:transform:group_by_key:v1",
  impulse: "beam:transform:impulse:v1",
  windowInto: "beam:transform:window_into:v1",
  testStream: "beam:transform:teststream:v1",
  mapWindows: "beam:transform:map_windows:v1",
  toString: "beam:transform:to_string:v1",
  createView: "beam:transform:create_view:v1",
  combinePerKey: "beam:transform:combine_per_key:v1",
  reshuffle: "beam:transform:reshuffle:v1",
  redistributeByKey: "beam:transform:redistribute_by_key:v1",
  redistributeArbitrarily: "beam:transform:redistribute_arbitrarily:v1",
  combinePerKeyPrecombine: "beam:transform:combine_per_key_precombine:v1",
  combinePerKeyMergeAccumulators: "beam:transform:combine_per_key_merge_accumulators:v1",
  combinePerKeyExtractOutputs: "beam:transform:combine_per_key_extract_outputs:v1",
  combineGroupedValues: "beam:transform:combine_grouped_values:v1",
  combinePerKeyConvertToAccumulators: "beam:transform:combine_per_key_convert_to_accumulators:v1",
  sdfPairWithRestriction: "beam:transform:sdf_pair_with_restriction:v1",
  sdfSplitAndSizeRestrictions: "beam:transform:sdf_split_and_size_restrictions:v1",
  sdfProcessSizedElementAndRestrictions: "beam:transform:sdf_process_sized_element_and_restrictions:v1",
  sdfTruncateSizedRestrictions: "beam:transform:sdf_truncate_sized_restrictions:v1",
  dataSource: "beam:runner:source:v1",
  dataSink: "beam:runner:sink:v1",
} as const;

/** Coders that every SDK and runner may know. */
export const CODER_URNS = {
  bytes: "beam:coder:bytes:v1",
  stringUtf8: "beam:coder:string_utf8:v1",
  kv: "beam:coder:kv:v1",
  bool: "beam:coder:bool:v1",
  varint: "beam:coder:varint:v1",
  double: "beam:coder:double:v1",
  iterable: "beam:coder:iterable:v1",
  timer: "beam:coder:timer:v1",
  intervalWindow: "beam:coder:interval_window:v1",
  lengthPrefix: "beam:coder:length_prefix:v1",
  globalWindow: "beam:coder:global_window:v1",
  windowedValue: "beam:coder:windowed_value:v1",
  paramWindowedValue: "beam:coder:param_windowed_value:v1",
  stateBackedIterable: "beam:coder:state_backed_iterable:v1",
  customWindow: "beam:coder:custom_window:v1",
  row: "beam:coder:row:v1",
  schema: "beam:coder:schema:v1",
  shardedKey: "beam:coder:sharded_key:v1",
  nullable: "beam:coder:nullable:v1",
} as const;

/** Window functions that runners apply themselves. */
export const WINDOW_URNS = {
  global: "beam:window_fn:global_windows:v1",
  fixed: "beam:window_fn:fixed_windows:v1",
  sliding: "beam:window_fn:sliding_windows:v1",
  session: "beam:window_fn:session_windows:v1",
} as const;

/** How a side input is read. */
export const SIDE_INPUT_URNS = {
  iterable: "beam:side_input:iterable:v1",
  multimap: "beam:side_input:multimap:v1",
} as const;

/** How user state is read and written. */
export const STATE_URNS = {
  bag: "beam:user_state:bag:v1",
} as const;

/** What a pipeline needs of its runner. */
export const REQUIREMENT_URNS = {
  stateful: "beam:requirement:pardo:stateful:v1",
  finalization: "beam:requirement:pardo:finalization:v1",
  stableInput: "beam:requirement:pardo:stable_input:v1",
  timeSortedInput: "beam:requirement:pardo:time_sorted_input:v1",
  splittableDofn: "beam:requirement:pardo:splittable_dofn:v1",
  onWindowExpiration: "beam:requirement:pardo:on_window_expiration:v1",
} as const;

/** Optional parts of the Fn API that a worker or a runner may offer. */
export const PROTOCOL_URNS = {
  progressReporting: "beam:protocol:progress_reporting:v1",
  workerStatus: "beam:protocol:worker_status:v1",
  multiCoreBundleProcessing: "beam:protocol:multi_core_bundle_processing:v1",
  siblingWorkers: "beam:protocol:sibling_workers:v1",
  controlRequestElementsEmbedding: "beam:protocol:control_request_elements_embedding:v1",
  controlResponseElementsEmbedding: "beam:protocol:control_response_elements_embedding:v1",
} as const;

/** How a runner gets a worker. */
export const ENVIRONMENT_URNS = {
  docker: "beam:env:docker:v1",
  process: "beam:env:process:v1",
  external: "beam:env:external:v1",
  anyOf: "beam:env:anyof:v1",
} as const;

/** Where an artifact's bytes are (its type), and what it is for (its role). */
export const ARTIFACT_URNS = {
  file: "beam:artifact:type:file:v1",
  url: "beam:artifact:type:url:v1",
  embedded: "beam:artifact:type:embedded:v1",
  stagingTo: "beam:artifact:role:staging_to:v1",
} as const;

/** What a metric measures. */
export const METRIC_URNS = {
  userSumInt64: "beam:metric:user:sum_int64:v1",
  userDistributionInt64: "beam:metric:user:distribution_int64:v1",
  userLatestInt64: "beam:metric:user:latest_int64:v1",
  userSetString: "beam:metric:user:set_string:v1",
  elementCount: "beam:metric:element_count:v1",
  processBundleMsecs: "beam:metric:pardo_execution_time:process_bundle_msecs:v1",
  workRemaining: "beam:metric:ptransform_progress:remaining:v1",
  workCompleted: "beam:metric:ptransform_progress:completed:v1",
  dataChannelReadIndex: "beam:metric:data_channel:read_index:v1",
} as const;

/** How a metric's value is encoded and combined. */
export const METRIC_TYPE_URNS = {
  sumInt64: "beam:metrics:sum_int64:v1",
  distributionInt64: "beam:metrics:distribution_int64:v1",
  latestInt64: "beam:metrics:latest_int64:v1",
  progress: "beam:metrics:progress:v1",
  setString: "beam:metrics:set_string:v1",
} as const;

/** Standard logical types of row fields. */
export const LOGICAL_TYPE_URNS = {
  pythonCallable: "beam:logical_type:python_callable:v1",
  microsInstant: "beam:logical_type:micros_instant:v1",
  millisInstant: "beam:logical_type:millis_instant:v1",
  decimal: "beam:logical_type:decimal:v1",
  fixedBytes: "beam:logical_type:fixed_bytes:v1",
  varBytes: "beam:logical_type:var_bytes:v1",
  fixedChar: "beam:logical_type:fixed_char:v1",
  varChar: "beam:logical_type:var_char:v1",
  date: "beam:logical_type:date:v1",
  timestamp: "beam:logical_type:timestamp:v1",
} as const;

/** The generic ways to name a transform to an expansion service. */
export const EXPANSION_URNS = {
  javaClassLookup: "beam:expansion:payload:java_class_lookup:v1",
  schemaTransform: "beam:expansion:payload:schematransform:v1",
} as const;

/** The labels that say what a metric belongs to. */
export const METRIC_LABELS = {
  transform: "PTRANSFORM",
  pcollection: "PCOLLECTION",
  namespace: "NAMESPACE",
  name: "NAME",
} as const;
