import { createMessageStream, type MessageStream } from "../proto/message-stream.js";
import type {
  Elements,
  InstructionRequest,
  InstructionResponse,
  ProcessBundleDescriptor,
  StateRequest,
  StateResponse,
} from "../proto/messages.js";
import { BeamlineError } from "../sdk/errors.js";
import type { RunnerConnection } from "./connection.js";

/** The Fn API from runner to worker, as plain messages that can cross between threads. One field is set. */
export interface ToWorker {
  readonly descriptor?: ProcessBundleDescriptor;
  readonly control?: InstructionRequest;
  readonly data?: Elements;
  readonly state?: StateResponse;
  /** The virtual time from here on, or null for the real clock. */
  readonly now?: number | null;
  /** One message of data has been dealt with. */
  readonly taken?: true;
  readonly stop?: true;
}

/** The Fn API from worker to runner. One field is set. */
export interface FromWorker {
  readonly control?: InstructionResponse;
  readonly data?: Elements;
  readonly state?: StateRequest;
}

/** Messages of data that a worker may have on their way before it waits for the runner. */
const DATA_IN_FLIGHT = 8;

/** A worker's end of a runner that is in the same process. */
export interface Relay {
  readonly connection: RunnerConnection;
  receive(message: ToWorker): void;
}

/** Presents plain messages as the streams that the harness expects. */
export function createRelay(post: (message: FromWorker) => void): Relay {
  const descriptors = new Map<string | undefined, ProcessBundleDescriptor>();
  let virtualTime: number | null = null;
  let inFlight = 0;
  let resume: (() => void) | undefined;

  function stream<In, Out>(write: (message: Out, written: () => void) => void): MessageStream<In, Out> {
    return createMessageStream({ read() {}, write: (message, _encoding, written) => write(message, written) });
  }
  const control = stream<InstructionRequest, InstructionResponse>((response, written) => {
    post({ control: response });
    written();
  });
  const state = stream<StateResponse, StateRequest>((request, written) => {
    post({ state: request });
    written();
  });
  const data = stream<Elements, Elements>((elements, written) => {
    post({ data: elements });
    if (++inFlight < DATA_IN_FLIGHT) written();
    else resume = written;
  });

  async function descriptor(id: string): Promise<ProcessBundleDescriptor> {
    const found = descriptors.get(id);
    if (found) return found;
    throw new BeamlineError("protocol", `The runner has not described the stage "${id}".`);
  }

  function receive(message: ToWorker): void {
    if (message.state) state.push(message.state);
    else if (message.data) data.push(message.data);
    else if (message.control) control.push(message.control);
    else if (message.descriptor) descriptors.set(message.descriptor.id, message.descriptor);
    else if (message.now !== undefined) virtualTime = message.now;
    else if (message.stop) control.push(null);
    else if (message.taken) {
      inFlight--;
      const written = resume;
      resume = undefined;
      written?.();
    }
  }

  const now = (): number => virtualTime ?? Date.now();
  return { connection: { control: () => control, data: () => data, state: () => state, descriptor, now }, receive };
}

/**
 * Gathers the messages of one turn of the event loop, and passes them on together and in order. Nothing is passed on
 * within the call, so neither side is ever entered from the middle of its own work.
 */
export function batching<T>(pass: (messages: T[]) => void): (message: T) => void {
  let batch: T[] = [];
  function flush(): void {
    const messages = batch;
    batch = [];
    pass(messages);
  }
  return (message) => {
    if (batch.push(message) === 1) process.nextTick(flush);
  };
}
