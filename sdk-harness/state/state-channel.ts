import type { MessageStream } from "../../proto/message-stream.js";
import type { StateRequest, StateResponse } from "../../proto/messages.js";
import { BeamlineError } from "../../sdk/errors.js";
import { onStreamEnd } from "../stream-end.js";

/** Hears how a request ended, exactly once. Many requests may share one, which a promise for each would not allow. */
export interface Listener {
  resolve(response: StateResponse): void;
  reject(error: unknown): void;
}

interface Waiter {
  readonly request: StateRequest;
  readonly listener: Listener;
}

/** A worker's state stream. Requests go out in order without waiting for one another, and every one is settled. */
export class StateChannel {
  readonly #stream: MessageStream<StateResponse, StateRequest>;
  readonly #onBroken: (error: BeamlineError) => void;
  readonly #waiting = new Map<number, Waiter>();
  #nextId = 0;
  #ended: BeamlineError | undefined;

  /** `onBroken` is called once the stream's end has cost a request. A runner that is shutting down costs none. */
  constructor(stream: MessageStream<StateResponse, StateRequest>, onBroken: (error: BeamlineError) => void) {
    this.#stream = stream;
    this.#onBroken = onBroken;
    stream.on("data", (response) => this.#receive(response));
    onStreamEnd(stream, "state", (cause) => this.#end(cause));
  }

  /** Sends `request`, which it gives an id. Callers bound how many they have in flight. */
  request(request: StateRequest, listener: Listener): void {
    if (this.#ended) {
      this.#onBroken(this.#ended);
      listener.reject(this.#ended);
      return;
    }
    const id = this.#nextId++;
    request.id = `${id}`;
    this.#waiting.set(id, { request, listener });
    this.#stream.write(request);
  }

  /** Rejects a failed bundle's requests, which a runner need not answer. */
  abandon(instructionId: string, reason: unknown): void {
    for (const [id, waiter] of this.#waiting) {
      if (waiter.request.instructionId !== instructionId) continue;
      this.#waiting.delete(id);
      waiter.listener.reject(reason);
    }
  }

  close(): void {
    if (!this.#stream.destroyed) this.#stream.end();
  }

  #receive(response: StateResponse): void {
    const id = Number(response.id);
    const waiter = this.#waiting.get(id);
    if (!waiter) return;
    this.#waiting.delete(id);
    if (!response.error) waiter.listener.resolve(response);
    else
      waiter.listener.reject(
        new BeamlineError("protocol", `The runner could not ${purpose(waiter.request)}: ${response.error}`),
      );
  }

  #end(cause: BeamlineError): void {
    this.#ended = cause;
    const waiters = [...this.#waiting.values()];
    this.#waiting.clear();
    for (const waiter of waiters) waiter.listener.reject(this.#ended);
    if (waiters.length > 0) this.#onBroken(this.#ended);
  }
}

function purpose({ get, stateKey = {} }: StateRequest): string {
  const { bagUserState, iterableSideInput, multimapSideInput, multimapKeysSideInput } = stateKey;
  if (bagUserState) return `${get ? "read" : "write"} the state "${bagUserState.userStateId}"`;
  const side = iterableSideInput ?? multimapSideInput ?? multimapKeysSideInput;
  return side ? `read the side input "${side.sideInputId}"` : "read the rest of a group";
}
