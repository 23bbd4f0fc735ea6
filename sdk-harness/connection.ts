import type { MessageStream } from "../proto/message-stream.js";
import type {
  Elements,
  InstructionRequest,
  InstructionResponse,
  LogControl,
  LogEntry_List,
  ProcessBundleDescriptor,
  StateRequest,
  StateResponse,
  WorkerStatusRequest,
  WorkerStatusResponse,
} from "../proto/messages.js";

/**
 * A worker's way to its runner, over any transport. The harness opens each stream at most once (for each URL), never
 * reuses bytes that it has written, and ends the streams when it stops.
 */
export interface RunnerConnection {
  /** The harness runs until the runner ends this stream. */
  control(): MessageStream<InstructionRequest, InstructionResponse>;
  data(url: string): MessageStream<Elements, Elements>;
  /** Whether the runner may leave a bundle's output unread until it has the response, as Java's runners do. */
  readonly readsOutputLate?: boolean;
  state(url: string): MessageStream<StateResponse, StateRequest>;
  /** Without it, the harness's own warnings go to standard error. */
  logging?(): MessageStream<LogControl, LogEntry_List>;
  status?(): MessageStream<WorkerStatusRequest, WorkerStatusResponse>;
  /** Fetches a descriptor that the runner did not register. */
  descriptor(id: string): Promise<ProcessBundleDescriptor>;
  /** Processing time in milliseconds, for a runner with a clock of its own. Default: `Date.now`. */
  now?(): number;
}
