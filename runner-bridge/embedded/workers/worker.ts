import type {
  Elements,
  InstructionRequest,
  InstructionResponse,
  ProcessBundleDescriptor,
  StateRequest,
  StateResponse,
} from "../../../proto/messages.js";
import { messageOf } from "../../../sdk/errors.js";
import type { FromWorker, ToWorker } from "../../../sdk-harness/thread-relay.js";

/** What a transport tells the runner of its worker. */
export interface WorkerEvents {
  ready(): void;
  receive(message: FromWorker): void;
  /** The worker has gone, or could not be had. */
  lost(error: unknown): void;
}

/** The way to one harness: in this thread, in another, or in another process. */
export interface WorkerLink {
  /** May be called before the worker is ready. */
  send(message: ToWorker): void;
  /** Asks the worker to tear down, and ends it if it has not after `graceMs`. Rejects if it crashed at the last. */
  stop(graceMs: number): Promise<void>;
}

/** Starts a worker. */
export type WorkerLauncher = (events: WorkerEvents) => WorkerLink;

/** Takes what a worker sends for one bundle. */
export interface BundleListener {
  /** Whether it reads a source with no end, and so mostly waits. */
  readonly isSource: boolean;
  receiveData(transformId: string, bytes: Uint8Array | undefined, isLast: boolean): void;
  receiveTimers(family: string, bytes: Uint8Array | undefined, isLast: boolean): void;
  answerState(request: StateRequest): StateResponse;
}

/** The runner's side of the Fn API, for one harness. */
export class Worker {
  isReady = false;
  /** By instruction id. */
  readonly bundles = new Map<string, BundleListener>();
  /** Changed whenever state that this worker may have cached is taken back. */
  stateEpoch = 0;
  private readonly link: WorkerLink;
  private readonly described = new Set<ProcessBundleDescriptor>();
  private readonly waiting = new Map<string | undefined, (response: InstructionResponse) => void>();
  private virtualTime: number | null = null;
  private instructions = 0;

  constructor(
    private readonly name: string,
    launch: WorkerLauncher,
    private readonly job: { wake(): void; fail(error: unknown): void },
  ) {
    this.link = launch({
      ready: () => {
        this.isReady = true;
        job.wake();
      },
      receive: (message) => this.receive(message),
      lost: (error) => job.fail(error),
    });
  }

  newInstructionId(): string {
    return `${this.name}-${++this.instructions}`;
  }

  /** Tells the worker what its next bundle needs, unless it knows already. */
  prepare(descriptor: ProcessBundleDescriptor, virtualTime: number | null): void {
    if (!this.described.has(descriptor)) this.link.send({ descriptor });
    this.described.add(descriptor);
    if (virtualTime !== this.virtualTime) this.link.send({ now: virtualTime });
    this.virtualTime = virtualTime;
  }

  /** Never rejects, and never settles if the worker is lost, since that ends the job. */
  request(request: InstructionRequest, instructionId = this.newInstructionId()): Promise<InstructionResponse> {
    return new Promise((resolve) => {
      this.waiting.set(instructionId, resolve);
      this.link.send({ control: { ...request, instructionId } });
    });
  }

  sendData(data: Elements): void {
    this.link.send({ data });
  }

  stop(graceMs: number): Promise<void> {
    this.bundles.clear();
    this.waiting.clear();
    return this.link.stop(graceMs);
  }

  private receive({ control, data, state }: FromWorker): void {
    try {
      if (state) this.link.send({ state: Object.assign(this.answer(state), { id: state.id }) });
      else if (data) {
        this.route(data);
        this.link.send({ taken: true });
      } else if (control) {
        this.route(control.processBundle?.elements ?? {});
        this.waiting.get(control.instructionId)?.(control);
        this.waiting.delete(control.instructionId);
      }
    } catch (error) {
      this.job.fail(error);
    }
  }

  private route({ data = [], timers = [] }: Elements): void {
    for (const { instructionId = "", transformId = "", data: bytes, isLast = false } of data) {
      this.bundles.get(instructionId)?.receiveData(transformId, bytes, isLast);
    }
    for (const { instructionId = "", timerFamilyId = "", timers: bytes, isLast = false } of timers) {
      this.bundles.get(instructionId)?.receiveTimers(timerFamilyId, bytes, isLast);
    }
  }

  private answer(request: StateRequest): StateResponse {
    try {
      return this.bundles.get(request.instructionId ?? "")?.answerState(request) ?? { error: "The bundle has ended." };
    } catch (error) {
      return { error: messageOf(error) };
    }
  }
}
