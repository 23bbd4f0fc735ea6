// Generated from proto/declarations/ by `npm run generate`. Do not edit.

export type AccumulationMode_Enum = "UNSPECIFIED" | "DISCARDING" | "ACCUMULATING" | "RETRACTING";

export type AtomicType =
  "UNSPECIFIED" | "BYTE" | "INT16" | "INT32" | "INT64" | "FLOAT" | "DOUBLE" | "STRING" | "BOOLEAN" | "BYTES";

export type ClosingBehavior_Enum = "UNSPECIFIED" | "EMIT_ALWAYS" | "EMIT_IF_NONEMPTY";

export type IsBounded_Enum = "UNSPECIFIED" | "UNBOUNDED" | "BOUNDED";

export type JobMessage_MessageImportance =
  | "MESSAGE_IMPORTANCE_UNSPECIFIED"
  | "JOB_MESSAGE_DEBUG"
  | "JOB_MESSAGE_DETAILED"
  | "JOB_MESSAGE_BASIC"
  | "JOB_MESSAGE_WARNING"
  | "JOB_MESSAGE_ERROR";

export type JobState_Enum =
  | "UNSPECIFIED"
  | "STOPPED"
  | "RUNNING"
  | "DONE"
  | "FAILED"
  | "CANCELLED"
  | "UPDATED"
  | "DRAINING"
  | "DRAINED"
  | "STARTING"
  | "CANCELLING"
  | "UPDATING";

export type LogEntry_Severity_Enum =
  "UNSPECIFIED" | "TRACE" | "DEBUG" | "INFO" | "NOTICE" | "WARN" | "ERROR" | "CRITICAL";

export type MergeStatus_Enum = "UNSPECIFIED" | "NON_MERGING" | "NEEDS_MERGE" | "ALREADY_MERGED";

export type NullValue = "NULL_VALUE";

export type OnTimeBehavior_Enum = "UNSPECIFIED" | "FIRE_ALWAYS" | "FIRE_IF_NONEMPTY";

export type OutputTime_Enum = "UNSPECIFIED" | "END_OF_WINDOW" | "LATEST_IN_PANE" | "EARLIEST_IN_PANE";

export type PipelineOptionType_Enum = "STRING" | "BOOLEAN" | "INTEGER" | "NUMBER" | "ARRAY" | "OBJECT";

export type StateResponse_ErrorReason = "ERROR_REASON_UNSPECIFIED" | "CANCELLED";

export type TimeDomain_Enum = "UNSPECIFIED" | "EVENT_TIME" | "PROCESSING_TIME";

export interface AnyOfEnvironmentPayload {
  environments?: Environment[];
}

export interface ApiServiceDescriptor {
  url?: string;
  authentication?: AuthenticationSpec;
}

export interface ArrayType {
  elementType?: FieldType;
}

export interface ArrayTypeValue {
  element?: FieldValue[];
}

export interface ArtifactFilePayload {
  path?: string;
  sha256?: string;
}

export interface ArtifactInformation {
  typeUrn?: string;
  typePayload?: Uint8Array;
  roleUrn?: string;
  rolePayload?: Uint8Array;
}

export interface ArtifactRequestWrapper {
  resolveArtifact?: ResolveArtifactsRequest;
  getArtifact?: GetArtifactRequest;
}

export interface ArtifactResponseWrapper {
  stagingToken?: string;
  isLast?: boolean;
  resolveArtifactResponse?: ResolveArtifactsResponse;
  getArtifactResponse?: GetArtifactResponse;
}

export interface ArtifactStagingToRolePayload {
  stagedName?: string;
}

export interface ArtifactUrlPayload {
  url?: string;
  sha256?: string;
}

export interface AtomicTypeValue {
  byte?: number;
  int16?: number;
  int32?: number;
  int64?: bigint;
  float?: number;
  double?: number;
  string?: string;
  boolean?: boolean;
  bytes?: Uint8Array;
}

export interface AuthenticationSpec {
  urn?: string;
  payload?: Uint8Array;
}

export interface BagStateSpec {
  elementCoderId?: string;
}

export interface BoundedTrie {
  bound?: number;
  root?: BoundedTrieNode;
  singleton?: string[];
}

export interface BoundedTrieNode {
  truncated?: boolean;
  children?: Record<string, BoundedTrieNode>;
}

export interface BuilderMethod {
  name?: string;
  schema?: Schema;
  payload?: Uint8Array;
}

export interface BundleApplication {
  transformId?: string;
  inputId?: string;
  element?: Uint8Array;
  outputWatermarks?: Record<string, Timestamp>;
  isBounded?: IsBounded_Enum;
}

export interface CancelJobRequest {
  jobId?: string;
}

export interface CancelJobResponse {
  state?: JobState_Enum;
}

export interface Coder {
  spec?: FunctionSpec;
  componentCoderIds?: string[];
}

export interface CombinePayload {
  combineFn?: FunctionSpec;
  accumulatorCoderId?: string;
}

export interface CombiningStateSpec {
  accumulatorCoderId?: string;
  combineFn?: FunctionSpec;
}

export interface Components {
  transforms?: Record<string, PTransform>;
  pcollections?: Record<string, PCollection>;
  windowingStrategies?: Record<string, WindowingStrategy>;
  coders?: Record<string, Coder>;
  environments?: Record<string, Environment>;
}

export interface DeferredArtifactPayload {
  key?: string;
  data?: Uint8Array;
}

export interface DelayedBundleApplication {
  application?: BundleApplication;
  requestedTimeDelay?: Duration;
}

export type DescribePipelineOptionsRequest = Record<string, never>;

export interface DescribePipelineOptionsResponse {
  options?: PipelineOptionDescriptor[];
}

export type DiscoverSchemaTransformRequest = Record<string, never>;

export interface DiscoverSchemaTransformResponse {
  schemaTransformConfigs?: Record<string, SchemaTransformConfig>;
  error?: string;
}

export interface DisplayData {
  urn?: string;
  payload?: Uint8Array;
}

export interface DockerPayload {
  containerImage?: string;
}

export interface DrainJobRequest {
  jobId?: string;
}

export interface DrainJobResponse {
  state?: JobState_Enum;
}

export interface Duration {
  seconds?: bigint;
  nanos?: number;
}

export interface Elements {
  data?: Elements_Data[];
  timers?: Elements_Timers[];
}

export interface Elements_Data {
  instructionId?: string;
  transformId?: string;
  data?: Uint8Array;
  isLast?: boolean;
}

export interface Elements_Timers {
  instructionId?: string;
  transformId?: string;
  timerFamilyId?: string;
  timers?: Uint8Array;
  isLast?: boolean;
}

export interface EmbeddedFilePayload {
  data?: Uint8Array;
}

export interface Environment {
  urn?: string;
  payload?: Uint8Array;
  displayData?: DisplayData[];
  capabilities?: string[];
  dependencies?: ArtifactInformation[];
  resourceHints?: Record<string, Uint8Array>;
}

export interface ExpansionRequest {
  components?: Components;
  transform?: PTransform;
  namespace?: string;
  outputCoderRequests?: Record<string, string>;
  requirements?: string[];
  pipelineOptions?: Struct;
}

export interface ExpansionResponse {
  components?: Components;
  transform?: PTransform;
  requirements?: string[];
  error?: string;
}

export interface ExternalConfigurationPayload {
  schema?: Schema;
  payload?: Uint8Array;
}

export interface ExternalPayload {
  endpoint?: ApiServiceDescriptor;
  params?: Record<string, string>;
}

export interface Field {
  name?: string;
  description?: string;
  type?: FieldType;
  id?: number;
  encodingPosition?: number;
  options?: Option[];
}

export interface FieldType {
  nullable?: boolean;
  atomicType?: AtomicType;
  arrayType?: ArrayType;
  iterableType?: IterableType;
  mapType?: MapType;
  rowType?: RowType;
  logicalType?: LogicalType;
}

export interface FieldValue {
  atomicValue?: AtomicTypeValue;
  arrayValue?: ArrayTypeValue;
  iterableValue?: IterableTypeValue;
  mapValue?: MapTypeValue;
  rowValue?: Row;
  logicalTypeValue?: LogicalTypeValue;
}

export interface FinalizeBundleRequest {
  instructionId?: string;
}

export type FinalizeBundleResponse = Record<string, never>;

export interface FixedWindowsPayload {
  size?: Duration;
  offset?: Timestamp;
}

export interface FunctionSpec {
  urn?: string;
  payload?: Uint8Array;
}

export interface GetArtifactRequest {
  artifact?: ArtifactInformation;
}

export interface GetArtifactResponse {
  data?: Uint8Array;
}

export interface GetJobMetricsRequest {
  jobId?: string;
}

export interface GetJobMetricsResponse {
  metrics?: MetricResults;
}

export interface GetJobPipelineRequest {
  jobId?: string;
}

export interface GetJobPipelineResponse {
  pipeline?: Pipeline;
}

export interface GetJobStateRequest {
  jobId?: string;
}

export type GetJobsRequest = Record<string, never>;

export interface GetJobsResponse {
  jobInfo?: JobInfo[];
}

export interface GetProcessBundleDescriptorRequest {
  processBundleDescriptorId?: string;
}

export type GetProvisionInfoRequest = Record<string, never>;

export interface GetProvisionInfoResponse {
  info?: ProvisionInfo;
}

export interface GroupIntoBatchesPayload {
  batchSize?: bigint;
  maxBufferingDurationMillis?: bigint;
  batchSizeBytes?: bigint;
}

export type HarnessMonitoringInfosRequest = Record<string, never>;

export interface HarnessMonitoringInfosResponse {
  monitoringData?: Record<string, Uint8Array>;
}

export interface HistogramValue {
  count?: bigint;
  bucketOptions?: HistogramValue_BucketOptions;
  bucketCounts?: bigint[];
}

export interface HistogramValue_BucketOptions {
  linear?: HistogramValue_BucketOptions_Linear;
  exponential?: HistogramValue_BucketOptions_Base2Exponent;
}

export interface HistogramValue_BucketOptions_Base2Exponent {
  numberOfBuckets?: number;
  scale?: number;
}

export interface HistogramValue_BucketOptions_Linear {
  numberOfBuckets?: number;
  width?: number;
  start?: number;
}

export interface InstructionRequest {
  instructionId?: string;
  register?: RegisterRequest;
  processBundle?: ProcessBundleRequest;
  processBundleProgress?: ProcessBundleProgressRequest;
  processBundleSplit?: ProcessBundleSplitRequest;
  finalizeBundle?: FinalizeBundleRequest;
  monitoringInfos?: MonitoringInfosMetadataRequest;
  harnessMonitoringInfos?: HarnessMonitoringInfosRequest;
  sampleData?: SampleDataRequest;
}

export interface InstructionResponse {
  instructionId?: string;
  error?: string;
  register?: RegisterResponse;
  processBundle?: ProcessBundleResponse;
  processBundleProgress?: ProcessBundleProgressResponse;
  processBundleSplit?: ProcessBundleSplitResponse;
  finalizeBundle?: FinalizeBundleResponse;
  monitoringInfos?: MonitoringInfosMetadataResponse;
  harnessMonitoringInfos?: HarnessMonitoringInfosResponse;
  sampleData?: SampleDataResponse;
}

export interface IterableType {
  elementType?: FieldType;
}

export interface IterableTypeValue {
  element?: FieldValue[];
}

export interface JavaClassLookupPayload {
  className?: string;
  constructorMethod?: string;
  constructorSchema?: Schema;
  constructorPayload?: Uint8Array;
  builderMethods?: BuilderMethod[];
}

export interface JobInfo {
  jobId?: string;
  jobName?: string;
  pipelineOptions?: Struct;
  state?: JobState_Enum;
}

export interface JobMessage {
  messageId?: string;
  time?: string;
  importance?: JobMessage_MessageImportance;
  messageText?: string;
}

export interface JobMessagesRequest {
  jobId?: string;
}

export interface JobMessagesResponse {
  messageResponse?: JobMessage;
  stateResponse?: JobStateEvent;
}

export interface JobStateEvent {
  state?: JobState_Enum;
  timestamp?: Timestamp;
}

export interface LabelledPayload {
  label?: string;
  key?: string;
  namespace?: string;
  stringValue?: string;
  boolValue?: boolean;
  doubleValue?: number;
  intValue?: bigint;
}

export interface ListValue {
  values?: Value[];
}

export type LogControl = Record<string, never>;

export interface LogEntry {
  severity?: LogEntry_Severity_Enum;
  timestamp?: Timestamp;
  message?: string;
  trace?: string;
  instructionId?: string;
  transformId?: string;
  logLocation?: string;
  thread?: string;
  customData?: Struct;
}

export interface LogEntry_List {
  logEntries?: LogEntry[];
}

export interface LogicalType {
  urn?: string;
  payload?: Uint8Array;
  representation?: FieldType;
  argumentType?: FieldType;
  argument?: FieldValue;
}

export interface LogicalTypeValue {
  value?: FieldValue;
}

export interface MapStateSpec {
  keyCoderId?: string;
  valueCoderId?: string;
}

export interface MapType {
  keyType?: FieldType;
  valueType?: FieldType;
}

export interface MapTypeEntry {
  key?: FieldValue;
  value?: FieldValue;
}

export interface MapTypeValue {
  entries?: MapTypeEntry[];
}

export interface MavenPayload {
  artifact?: string;
  repositoryUrl?: string;
}

export interface MetricResults {
  attempted?: MonitoringInfo[];
  committed?: MonitoringInfo[];
}

export interface MonitoringInfo {
  urn?: string;
  type?: string;
  payload?: Uint8Array;
  labels?: Record<string, string>;
  startTime?: Timestamp;
}

export interface MonitoringInfosMetadataRequest {
  monitoringInfoId?: string[];
}

export interface MonitoringInfosMetadataResponse {
  monitoringInfo?: Record<string, MonitoringInfo>;
}

export interface MultimapStateSpec {
  keyCoderId?: string;
  valueCoderId?: string;
}

export interface Option {
  name?: string;
  type?: FieldType;
  value?: FieldValue;
}

export interface OrderedListRange {
  start?: bigint;
  end?: bigint;
}

export interface OrderedListStateSpec {
  elementCoderId?: string;
}

export interface PCollection {
  uniqueName?: string;
  coderId?: string;
  isBounded?: IsBounded_Enum;
  windowingStrategyId?: string;
  displayData?: DisplayData[];
}

export interface PTransform {
  spec?: FunctionSpec;
  subtransforms?: string[];
  inputs?: Record<string, string>;
  outputs?: Record<string, string>;
  uniqueName?: string;
  displayData?: DisplayData[];
  environmentId?: string;
  annotations?: Record<string, Uint8Array>;
}

export interface ParDoPayload {
  doFn?: FunctionSpec;
  sideInputs?: Record<string, SideInput>;
  stateSpecs?: Record<string, StateSpec>;
  restrictionCoderId?: string;
  requestsFinalization?: boolean;
  timerFamilySpecs?: Record<string, TimerFamilySpec>;
  requiresTimeSortedInput?: boolean;
  requiresStableInput?: boolean;
  onWindowExpirationTimerFamilySpec?: string;
}

export interface Pipeline {
  components?: Components;
  rootTransformIds?: string[];
  displayData?: DisplayData[];
  requirements?: string[];
}

export interface PipelineOptionDescriptor {
  name?: string;
  type?: PipelineOptionType_Enum;
  description?: string;
  defaultValue?: string;
  group?: string;
}

export interface PrepareJobRequest {
  pipeline?: Pipeline;
  pipelineOptions?: Struct;
  jobName?: string;
}

export interface PrepareJobResponse {
  preparationId?: string;
  artifactStagingEndpoint?: ApiServiceDescriptor;
  stagingSessionToken?: string;
}

export interface ProcessBundleDescriptor {
  id?: string;
  transforms?: Record<string, PTransform>;
  pcollections?: Record<string, PCollection>;
  windowingStrategies?: Record<string, WindowingStrategy>;
  coders?: Record<string, Coder>;
  environments?: Record<string, Environment>;
  stateApiServiceDescriptor?: ApiServiceDescriptor;
  timerApiServiceDescriptor?: ApiServiceDescriptor;
}

export interface ProcessBundleProgressRequest {
  instructionId?: string;
}

export interface ProcessBundleProgressResponse {
  monitoringInfos?: MonitoringInfo[];
  monitoringData?: Record<string, Uint8Array>;
  consumingReceivedData?: boolean;
}

export interface ProcessBundleRequest {
  processBundleDescriptorId?: string;
  cacheTokens?: ProcessBundleRequest_CacheToken[];
  elements?: Elements;
  hasNoState?: boolean;
  onlyBundleForKeys?: boolean;
  dataStreamId?: string;
}

export interface ProcessBundleRequest_CacheToken {
  token?: Uint8Array;
  userState?: ProcessBundleRequest_CacheToken_UserState;
  sideInput?: ProcessBundleRequest_CacheToken_SideInput;
}

export interface ProcessBundleRequest_CacheToken_SideInput {
  transformId?: string;
  sideInputId?: string;
}

export type ProcessBundleRequest_CacheToken_UserState = Record<string, never>;

export interface ProcessBundleResponse {
  residualRoots?: DelayedBundleApplication[];
  monitoringInfos?: MonitoringInfo[];
  requiresFinalization?: boolean;
  monitoringData?: Record<string, Uint8Array>;
  elements?: Elements;
}

export interface ProcessBundleSplitRequest {
  instructionId?: string;
  desiredSplits?: Record<string, ProcessBundleSplitRequest_DesiredSplit>;
}

export interface ProcessBundleSplitRequest_DesiredSplit {
  fractionOfRemainder?: number;
  estimatedInputElements?: bigint;
  allowedSplitPoints?: bigint[];
}

export interface ProcessBundleSplitResponse {
  primaryRoots?: BundleApplication[];
  residualRoots?: DelayedBundleApplication[];
  channelSplits?: ProcessBundleSplitResponse_ChannelSplit[];
}

export interface ProcessBundleSplitResponse_ChannelSplit {
  transformId?: string;
  lastPrimaryElement?: bigint;
  firstResidualElement?: bigint;
}

export interface ProcessPayload {
  os?: string;
  arch?: string;
  command?: string;
  env?: Record<string, string>;
}

export interface ProvisionInfo {
  pipelineOptions?: Struct;
  retrievalToken?: string;
  statusEndpoint?: ApiServiceDescriptor;
  loggingEndpoint?: ApiServiceDescriptor;
  artifactEndpoint?: ApiServiceDescriptor;
  controlEndpoint?: ApiServiceDescriptor;
  dependencies?: ArtifactInformation[];
  runnerCapabilities?: string[];
  metadata?: Record<string, string>;
  siblingWorkerIds?: string[];
}

export interface PyPIPayload {
  artifactId?: string;
  version?: string;
}

export interface ReadModifyWriteStateSpec {
  coderId?: string;
}

export interface RedistributePayload {
  allowDuplicates?: boolean;
}

export interface RegisterRequest {
  processBundleDescriptor?: ProcessBundleDescriptor[];
}

export type RegisterResponse = Record<string, never>;

export interface RemoteGrpcPort {
  apiServiceDescriptor?: ApiServiceDescriptor;
  coderId?: string;
}

export interface ResolveArtifactsRequest {
  artifacts?: ArtifactInformation[];
  preferredUrns?: string[];
}

export interface ResolveArtifactsResponse {
  replacements?: ArtifactInformation[];
}

export interface Row {
  values?: FieldValue[];
}

export interface RowType {
  schema?: Schema;
}

export interface RunJobRequest {
  preparationId?: string;
  retrievalToken?: string;
}

export interface RunJobResponse {
  jobId?: string;
}

export interface SampleDataRequest {
  pcollectionIds?: string[];
}

export interface SampleDataResponse {
  elementSamples?: Record<string, SampleDataResponse_ElementList>;
}

export interface SampleDataResponse_ElementList {
  elements?: SampledElement[];
}

export interface SampledElement {
  element?: Uint8Array;
  sampleTimestamp?: Timestamp;
  exception?: SampledElement_Exception;
}

export interface SampledElement_Exception {
  instructionId?: string;
  transformId?: string;
  error?: string;
}

export interface Schema {
  fields?: Field[];
  id?: string;
  options?: Option[];
  encodingPositionsSet?: boolean;
}

export interface SchemaCoderPayload {
  schema?: Schema;
  toRowFn?: FunctionSpec;
  fromRowFn?: FunctionSpec;
  additionalCoderInfos?: SchemaCoderPayload_AdditionalCoderInfo[];
}

export interface SchemaCoderPayload_AdditionalCoderInfo {
  urn?: string;
  payload?: Uint8Array;
}

export interface SchemaTransformConfig {
  configSchema?: Schema;
  inputPcollectionNames?: string[];
  outputPcollectionNames?: string[];
  description?: string;
}

export interface SchemaTransformPayload {
  identifier?: string;
  configurationSchema?: Schema;
  configurationRow?: Uint8Array;
}

export interface SessionWindowsPayload {
  gapSize?: Duration;
}

export interface SetStateSpec {
  elementCoderId?: string;
}

export interface SideInput {
  accessPattern?: FunctionSpec;
  viewFn?: FunctionSpec;
  windowMappingFn?: FunctionSpec;
}

export interface SlidingWindowsPayload {
  size?: Duration;
  offset?: Timestamp;
  period?: Duration;
}

export interface StartWorkerRequest {
  workerId?: string;
  controlEndpoint?: ApiServiceDescriptor;
  loggingEndpoint?: ApiServiceDescriptor;
  artifactEndpoint?: ApiServiceDescriptor;
  provisionEndpoint?: ApiServiceDescriptor;
  params?: Record<string, string>;
}

export interface StartWorkerResponse {
  error?: string;
}

export interface StateAppendRequest {
  data?: Uint8Array;
}

export type StateAppendResponse = Record<string, never>;

export type StateClearRequest = Record<string, never>;

export type StateClearResponse = Record<string, never>;

export interface StateGetRequest {
  continuationToken?: Uint8Array;
}

export interface StateGetResponse {
  continuationToken?: Uint8Array;
  data?: Uint8Array;
}

export interface StateKey {
  runner?: StateKey_Runner;
  multimapSideInput?: StateKey_MultimapSideInput;
  bagUserState?: StateKey_BagUserState;
  iterableSideInput?: StateKey_IterableSideInput;
  multimapKeysSideInput?: StateKey_MultimapKeysSideInput;
  multimapKeysUserState?: StateKey_MultimapKeysUserState;
  multimapUserState?: StateKey_MultimapUserState;
  multimapKeysValuesSideInput?: StateKey_MultimapKeysValuesSideInput;
  orderedListUserState?: StateKey_OrderedListUserState;
  multimapEntriesUserState?: StateKey_MultimapEntriesUserState;
}

export interface StateKey_BagUserState {
  transformId?: string;
  userStateId?: string;
  window?: Uint8Array;
  key?: Uint8Array;
}

export interface StateKey_IterableSideInput {
  transformId?: string;
  sideInputId?: string;
  window?: Uint8Array;
}

export interface StateKey_MultimapEntriesUserState {
  transformId?: string;
  userStateId?: string;
  window?: Uint8Array;
  key?: Uint8Array;
}

export interface StateKey_MultimapKeysSideInput {
  transformId?: string;
  sideInputId?: string;
  window?: Uint8Array;
}

export interface StateKey_MultimapKeysUserState {
  transformId?: string;
  userStateId?: string;
  window?: Uint8Array;
  key?: Uint8Array;
}

export interface StateKey_MultimapKeysValuesSideInput {
  transformId?: string;
  sideInputId?: string;
  window?: Uint8Array;
}

export interface StateKey_MultimapSideInput {
  transformId?: string;
  sideInputId?: string;
  window?: Uint8Array;
  key?: Uint8Array;
}

export interface StateKey_MultimapUserState {
  transformId?: string;
  userStateId?: string;
  window?: Uint8Array;
  key?: Uint8Array;
  mapKey?: Uint8Array;
}

export interface StateKey_OrderedListUserState {
  transformId?: string;
  userStateId?: string;
  window?: Uint8Array;
  key?: Uint8Array;
  range?: OrderedListRange;
}

export interface StateKey_Runner {
  key?: Uint8Array;
}

export interface StateRequest {
  id?: string;
  instructionId?: string;
  stateKey?: StateKey;
  get?: StateGetRequest;
  append?: StateAppendRequest;
  clear?: StateClearRequest;
}

export interface StateResponse {
  id?: string;
  error?: string;
  errorReason?: StateResponse_ErrorReason;
  get?: StateGetResponse;
  append?: StateAppendResponse;
  clear?: StateClearResponse;
}

export interface StateSpec {
  protocol?: FunctionSpec;
  readModifyWriteSpec?: ReadModifyWriteStateSpec;
  bagSpec?: BagStateSpec;
  combiningSpec?: CombiningStateSpec;
  mapSpec?: MapStateSpec;
  setSpec?: SetStateSpec;
  orderedListSpec?: OrderedListStateSpec;
  multimapSpec?: MultimapStateSpec;
}

export interface StopWorkerRequest {
  workerId?: string;
}

export interface StopWorkerResponse {
  error?: string;
}

export interface Struct {
  fields?: Record<string, Value>;
}

export interface TestStreamPayload {
  coderId?: string;
  events?: TestStreamPayload_Event[];
  endpoint?: ApiServiceDescriptor;
}

export interface TestStreamPayload_Event {
  watermarkEvent?: TestStreamPayload_Event_AdvanceWatermark;
  processingTimeEvent?: TestStreamPayload_Event_AdvanceProcessingTime;
  elementEvent?: TestStreamPayload_Event_AddElements;
}

export interface TestStreamPayload_Event_AddElements {
  elements?: TestStreamPayload_TimestampedElement[];
  tag?: string;
}

export interface TestStreamPayload_Event_AdvanceProcessingTime {
  advanceDuration?: bigint;
}

export interface TestStreamPayload_Event_AdvanceWatermark {
  newWatermark?: bigint;
  tag?: string;
}

export interface TestStreamPayload_TimestampedElement {
  encodedElement?: Uint8Array;
  timestamp?: bigint;
}

export interface TimerFamilySpec {
  timeDomain?: TimeDomain_Enum;
  timerFamilyCoderId?: string;
}

export interface Timestamp {
  seconds?: bigint;
  nanos?: number;
}

export interface TimestampTransform {
  delay?: TimestampTransform_Delay;
  alignTo?: TimestampTransform_AlignTo;
}

export interface TimestampTransform_AlignTo {
  period?: bigint;
  offset?: bigint;
}

export interface TimestampTransform_Delay {
  delayMillis?: bigint;
}

export interface Trigger {
  afterAll?: Trigger_AfterAll;
  afterAny?: Trigger_AfterAny;
  afterEach?: Trigger_AfterEach;
  afterEndOfWindow?: Trigger_AfterEndOfWindow;
  afterProcessingTime?: Trigger_AfterProcessingTime;
  afterSynchronizedProcessingTime?: Trigger_AfterSynchronizedProcessingTime;
  default?: Trigger_Default;
  elementCount?: Trigger_ElementCount;
  never?: Trigger_Never;
  orFinally?: Trigger_OrFinally;
  repeat?: Trigger_Repeat;
  always?: Trigger_Always;
}

export interface Trigger_AfterAll {
  subtriggers?: Trigger[];
}

export interface Trigger_AfterAny {
  subtriggers?: Trigger[];
}

export interface Trigger_AfterEach {
  subtriggers?: Trigger[];
}

export interface Trigger_AfterEndOfWindow {
  earlyFirings?: Trigger;
  lateFirings?: Trigger;
}

export interface Trigger_AfterProcessingTime {
  timestampTransforms?: TimestampTransform[];
}

export type Trigger_AfterSynchronizedProcessingTime = Record<string, never>;

export type Trigger_Always = Record<string, never>;

export type Trigger_Default = Record<string, never>;

export interface Trigger_ElementCount {
  elementCount?: number;
}

export type Trigger_Never = Record<string, never>;

export interface Trigger_OrFinally {
  main?: Trigger;
  finally?: Trigger;
}

export interface Trigger_Repeat {
  subtrigger?: Trigger;
}

export interface Value {
  nullValue?: NullValue;
  numberValue?: number;
  stringValue?: string;
  boolValue?: boolean;
  structValue?: Struct;
  listValue?: ListValue;
}

export interface WindowIntoPayload {
  windowFn?: FunctionSpec;
}

export interface WindowingStrategy {
  windowFn?: FunctionSpec;
  mergeStatus?: MergeStatus_Enum;
  windowCoderId?: string;
  trigger?: Trigger;
  accumulationMode?: AccumulationMode_Enum;
  outputTime?: OutputTime_Enum;
  closingBehavior?: ClosingBehavior_Enum;
  allowedLateness?: bigint;
  onTimeBehavior?: OnTimeBehavior_Enum;
  assignsToOneWindow?: boolean;
  environmentId?: string;
}

export interface WorkerStatusRequest {
  id?: string;
}

export interface WorkerStatusResponse {
  id?: string;
  error?: string;
  statusInfo?: string;
}

/** Every message, by the name that the codec knows it under. */
export interface Messages {
  AnyOfEnvironmentPayload: AnyOfEnvironmentPayload;
  ApiServiceDescriptor: ApiServiceDescriptor;
  ArrayType: ArrayType;
  ArrayTypeValue: ArrayTypeValue;
  ArtifactFilePayload: ArtifactFilePayload;
  ArtifactInformation: ArtifactInformation;
  ArtifactRequestWrapper: ArtifactRequestWrapper;
  ArtifactResponseWrapper: ArtifactResponseWrapper;
  ArtifactStagingToRolePayload: ArtifactStagingToRolePayload;
  ArtifactUrlPayload: ArtifactUrlPayload;
  AtomicTypeValue: AtomicTypeValue;
  AuthenticationSpec: AuthenticationSpec;
  BagStateSpec: BagStateSpec;
  BoundedTrie: BoundedTrie;
  BoundedTrieNode: BoundedTrieNode;
  BuilderMethod: BuilderMethod;
  BundleApplication: BundleApplication;
  CancelJobRequest: CancelJobRequest;
  CancelJobResponse: CancelJobResponse;
  Coder: Coder;
  CombinePayload: CombinePayload;
  CombiningStateSpec: CombiningStateSpec;
  Components: Components;
  DeferredArtifactPayload: DeferredArtifactPayload;
  DelayedBundleApplication: DelayedBundleApplication;
  DescribePipelineOptionsRequest: DescribePipelineOptionsRequest;
  DescribePipelineOptionsResponse: DescribePipelineOptionsResponse;
  DiscoverSchemaTransformRequest: DiscoverSchemaTransformRequest;
  DiscoverSchemaTransformResponse: DiscoverSchemaTransformResponse;
  DisplayData: DisplayData;
  DockerPayload: DockerPayload;
  DrainJobRequest: DrainJobRequest;
  DrainJobResponse: DrainJobResponse;
  Duration: Duration;
  Elements: Elements;
  Elements_Data: Elements_Data;
  Elements_Timers: Elements_Timers;
  EmbeddedFilePayload: EmbeddedFilePayload;
  Environment: Environment;
  ExpansionRequest: ExpansionRequest;
  ExpansionResponse: ExpansionResponse;
  ExternalConfigurationPayload: ExternalConfigurationPayload;
  ExternalPayload: ExternalPayload;
  Field: Field;
  FieldType: FieldType;
  FieldValue: FieldValue;
  FinalizeBundleRequest: FinalizeBundleRequest;
  FinalizeBundleResponse: FinalizeBundleResponse;
  FixedWindowsPayload: FixedWindowsPayload;
  FunctionSpec: FunctionSpec;
  GetArtifactRequest: GetArtifactRequest;
  GetArtifactResponse: GetArtifactResponse;
  GetJobMetricsRequest: GetJobMetricsRequest;
  GetJobMetricsResponse: GetJobMetricsResponse;
  GetJobPipelineRequest: GetJobPipelineRequest;
  GetJobPipelineResponse: GetJobPipelineResponse;
  GetJobStateRequest: GetJobStateRequest;
  GetJobsRequest: GetJobsRequest;
  GetJobsResponse: GetJobsResponse;
  GetProcessBundleDescriptorRequest: GetProcessBundleDescriptorRequest;
  GetProvisionInfoRequest: GetProvisionInfoRequest;
  GetProvisionInfoResponse: GetProvisionInfoResponse;
  GroupIntoBatchesPayload: GroupIntoBatchesPayload;
  HarnessMonitoringInfosRequest: HarnessMonitoringInfosRequest;
  HarnessMonitoringInfosResponse: HarnessMonitoringInfosResponse;
  HistogramValue: HistogramValue;
  HistogramValue_BucketOptions: HistogramValue_BucketOptions;
  HistogramValue_BucketOptions_Base2Exponent: HistogramValue_BucketOptions_Base2Exponent;
  HistogramValue_BucketOptions_Linear: HistogramValue_BucketOptions_Linear;
  InstructionRequest: InstructionRequest;
  InstructionResponse: InstructionResponse;
  IterableType: IterableType;
  IterableTypeValue: IterableTypeValue;
  JavaClassLookupPayload: JavaClassLookupPayload;
  JobInfo: JobInfo;
  JobMessage: JobMessage;
  JobMessagesRequest: JobMessagesRequest;
  JobMessagesResponse: JobMessagesResponse;
  JobStateEvent: JobStateEvent;
  LabelledPayload: LabelledPayload;
  ListValue: ListValue;
  LogControl: LogControl;
  LogEntry: LogEntry;
  LogEntry_List: LogEntry_List;
  LogicalType: LogicalType;
  LogicalTypeValue: LogicalTypeValue;
  MapStateSpec: MapStateSpec;
  MapType: MapType;
  MapTypeEntry: MapTypeEntry;
  MapTypeValue: MapTypeValue;
  MavenPayload: MavenPayload;
  MetricResults: MetricResults;
  MonitoringInfo: MonitoringInfo;
  MonitoringInfosMetadataRequest: MonitoringInfosMetadataRequest;
  MonitoringInfosMetadataResponse: MonitoringInfosMetadataResponse;
  MultimapStateSpec: MultimapStateSpec;
  Option: Option;
  OrderedListRange: OrderedListRange;
  OrderedListStateSpec: OrderedListStateSpec;
  PCollection: PCollection;
  PTransform: PTransform;
  ParDoPayload: ParDoPayload;
  Pipeline: Pipeline;
  PipelineOptionDescriptor: PipelineOptionDescriptor;
  PrepareJobRequest: PrepareJobRequest;
  PrepareJobResponse: PrepareJobResponse;
  ProcessBundleDescriptor: ProcessBundleDescriptor;
  ProcessBundleProgressRequest: ProcessBundleProgressRequest;
  ProcessBundleProgressResponse: ProcessBundleProgressResponse;
  ProcessBundleRequest: ProcessBundleRequest;
  ProcessBundleRequest_CacheToken: ProcessBundleRequest_CacheToken;
  ProcessBundleRequest_CacheToken_SideInput: ProcessBundleRequest_CacheToken_SideInput;
  ProcessBundleRequest_CacheToken_UserState: ProcessBundleRequest_CacheToken_UserState;
  ProcessBundleResponse: ProcessBundleResponse;
  ProcessBundleSplitRequest: ProcessBundleSplitRequest;
  ProcessBundleSplitRequest_DesiredSplit: ProcessBundleSplitRequest_DesiredSplit;
  ProcessBundleSplitResponse: ProcessBundleSplitResponse;
  ProcessBundleSplitResponse_ChannelSplit: ProcessBundleSplitResponse_ChannelSplit;
  ProcessPayload: ProcessPayload;
  ProvisionInfo: ProvisionInfo;
  PyPIPayload: PyPIPayload;
  ReadModifyWriteStateSpec: ReadModifyWriteStateSpec;
  RedistributePayload: RedistributePayload;
  RegisterRequest: RegisterRequest;
  RegisterResponse: RegisterResponse;
  RemoteGrpcPort: RemoteGrpcPort;
  ResolveArtifactsRequest: ResolveArtifactsRequest;
  ResolveArtifactsResponse: ResolveArtifactsResponse;
  Row: Row;
  RowType: RowType;
  RunJobRequest: RunJobRequest;
  RunJobResponse: RunJobResponse;
  SampleDataRequest: SampleDataRequest;
  SampleDataResponse: SampleDataResponse;
  SampleDataResponse_ElementList: SampleDataResponse_ElementList;
  SampledElement: SampledElement;
  SampledElement_Exception: SampledElement_Exception;
  Schema: Schema;
  SchemaCoderPayload: SchemaCoderPayload;
  SchemaCoderPayload_AdditionalCoderInfo: SchemaCoderPayload_AdditionalCoderInfo;
  SchemaTransformConfig: SchemaTransformConfig;
  SchemaTransformPayload: SchemaTransformPayload;
  SessionWindowsPayload: SessionWindowsPayload;
  SetStateSpec: SetStateSpec;
  SideInput: SideInput;
  SlidingWindowsPayload: SlidingWindowsPayload;
  StartWorkerRequest: StartWorkerRequest;
  StartWorkerResponse: StartWorkerResponse;
  StateAppendRequest: StateAppendRequest;
  StateAppendResponse: StateAppendResponse;
  StateClearRequest: StateClearRequest;
  StateClearResponse: StateClearResponse;
  StateGetRequest: StateGetRequest;
  StateGetResponse: StateGetResponse;
  StateKey: StateKey;
  StateKey_BagUserState: StateKey_BagUserState;
  StateKey_IterableSideInput: StateKey_IterableSideInput;
  StateKey_MultimapEntriesUserState: StateKey_MultimapEntriesUserState;
  StateKey_MultimapKeysSideInput: StateKey_MultimapKeysSideInput;
  StateKey_MultimapKeysUserState: StateKey_MultimapKeysUserState;
  StateKey_MultimapKeysValuesSideInput: StateKey_MultimapKeysValuesSideInput;
  StateKey_MultimapSideInput: StateKey_MultimapSideInput;
  StateKey_MultimapUserState: StateKey_MultimapUserState;
  StateKey_OrderedListUserState: StateKey_OrderedListUserState;
  StateKey_Runner: StateKey_Runner;
  StateRequest: StateRequest;
  StateResponse: StateResponse;
  StateSpec: StateSpec;
  StopWorkerRequest: StopWorkerRequest;
  StopWorkerResponse: StopWorkerResponse;
  Struct: Struct;
  TestStreamPayload: TestStreamPayload;
  TestStreamPayload_Event: TestStreamPayload_Event;
  TestStreamPayload_Event_AddElements: TestStreamPayload_Event_AddElements;
  TestStreamPayload_Event_AdvanceProcessingTime: TestStreamPayload_Event_AdvanceProcessingTime;
  TestStreamPayload_Event_AdvanceWatermark: TestStreamPayload_Event_AdvanceWatermark;
  TestStreamPayload_TimestampedElement: TestStreamPayload_TimestampedElement;
  TimerFamilySpec: TimerFamilySpec;
  Timestamp: Timestamp;
  TimestampTransform: TimestampTransform;
  TimestampTransform_AlignTo: TimestampTransform_AlignTo;
  TimestampTransform_Delay: TimestampTransform_Delay;
  Trigger: Trigger;
  Trigger_AfterAll: Trigger_AfterAll;
  Trigger_AfterAny: Trigger_AfterAny;
  Trigger_AfterEach: Trigger_AfterEach;
  Trigger_AfterEndOfWindow: Trigger_AfterEndOfWindow;
  Trigger_AfterProcessingTime: Trigger_AfterProcessingTime;
  Trigger_AfterSynchronizedProcessingTime: Trigger_AfterSynchronizedProcessingTime;
  Trigger_Always: Trigger_Always;
  Trigger_Default: Trigger_Default;
  Trigger_ElementCount: Trigger_ElementCount;
  Trigger_Never: Trigger_Never;
  Trigger_OrFinally: Trigger_OrFinally;
  Trigger_Repeat: Trigger_Repeat;
  Value: Value;
  WindowIntoPayload: WindowIntoPayload;
  WindowingStrategy: WindowingStrategy;
  WorkerStatusRequest: WorkerStatusRequest;
  WorkerStatusResponse: WorkerStatusResponse;
}
