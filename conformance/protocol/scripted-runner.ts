import { RpcError } from "../../proto/grpc/rpc-error.js";
import { listen, type RpcServer, type ServiceHandlers } from "../../proto/grpc/server.js";
import type { MessageStream } from "../../proto/message-stream.js";
import type {
  Elements,
  InstructionRequest,
  InstructionResponse,
  LogControl,
  LogEntry,
  LogEntry_List,
  ProcessBundleDescriptor,
  ProvisionInfo,
  StateRequest,
  StateResponse,
  WorkerStatusRequest,
  WorkerStatusResponse,
} from "../../proto/messages.js";
import { toStruct } from "../../proto/well-known.js";

/** The runner's end of each of a worker's streams. */
export interface Channels {
  control: MessageStream<InstructionResponse, InstructionRequest>;
  data: MessageStream<Elements, Elements>;
  state: MessageStream<StateRequest, StateResponse>;
  logging: MessageStream<LogEntry_List, LogControl>;
  status: MessageStream<WorkerStatusResponse, WorkerStatusRequest>;
}

/** What a scripted runner tells its workers. */
export interface Script {
  /** Under their plain names. */
  readonly options?: Readonly<Record<string, unknown>>;
  readonly provision?: ProvisionInfo;
  readonly getArtifact?: ServiceHandlers<"ArtifactRetrievalService">["getArtifact"];
  /** Undefined leaves the request unanswered. Default: all state is empty. */
  readonly answerState?: (request: StateRequest) => StateResponse | undefined;
  /** Leaves the logging stream unread, until the test resumes it. */
  readonly stallsLogging?: boolean;
}

/** A runner on loopback that does only what a test tells it to. It instructs the first worker that connects. */
export class ScriptedRunner {
  readonly descriptors = new Map<string, ProcessBundleDescriptor>();
  readonly logs: LogEntry[] = [];
  /** Each stream that was opened, as `"control w1"`. */
  readonly opened: string[] = [];
  /** By instruction id. */
  readonly outputListeners = new Map<string, (message: Elements) => void>();
  readonly #streams: Partial<Channels> = {};
  readonly #waiters: (() => void)[] = [];
  readonly #answers = new Map<string, (response: InstructionResponse) => void>();
  #server: RpcServer | undefined;
  #nextId = 0;

  private constructor(private readonly script: Script) {}

  static async start(script: Script = {}): Promise<ScriptedRunner> {
    const runner = new ScriptedRunner(script);
    runner.#server = await listen(runner.#services());
    return runner;
  }

  /** Where every service listens. */
  get address(): string {
    return this.#server?.address ?? "";
  }

  /** Waits for the worker to open a stream. */
  async channel<Name extends keyof Channels>(name: Name): Promise<Channels[Name]> {
    for (;;) {
      const stream = this.#streams[name];
      if (stream) return stream;
      await new Promise<void>((resolve) => this.#waiters.push(resolve));
    }
  }

  newInstructionId(): string {
    return `instruction-${this.#nextId++}`;
  }

  /** Sends an instruction. If the control stream closes first, the answer is an error that says so. */
  async instruct(request: InstructionRequest): Promise<InstructionResponse> {
    const { instructionId = this.newInstructionId() } = request;
    const control = await this.channel("control");
    if (!control.readable) return { error: NO_ANSWER };
    return new Promise((resolve) => {
      this.#answers.set(instructionId, resolve);
      control.write({ ...request, instructionId });
    });
  }

  async close(): Promise<void> {
    for (const stream of Object.values(this.#streams)) if (stream.writable) stream.end();
    await this.#server?.close(100);
  }

  #services(): Parameters<typeof listen>[0] {
    const { options = {}, provision, getArtifact, answerState = emptyState, stallsLogging } = this.script;
    const accept =
      <Name extends keyof Channels>(name: Name, serve: (stream: Channels[Name]) => void) =>
      (stream: Channels[Name], { workerId }: { workerId: string | undefined }): void => {
        this.opened.push(`${name} ${workerId}`);
        stream.on("end", () => stream.end());
        if (this.#streams[name]) {
          stream.resume();
          return;
        }
        this.#streams[name] = stream;
        serve(stream);
        for (const wake of this.#waiters.splice(0)) wake();
      };
    const getProvisionInfo = (): { info: ProvisionInfo } => {
      const endpoint = { url: this.address };
      const named = Object.entries(options).map(([name, value]) => [`beam:option:${name}:v1`, value]);
      const endpoints = { controlEndpoint: endpoint, loggingEndpoint: endpoint, artifactEndpoint: endpoint };
      const pipelineOptions = toStruct(Object.fromEntries(named));
      return { info: { ...endpoints, statusEndpoint: endpoint, pipelineOptions, ...provision } };
    };
    return {
      ProvisionService: { getProvisionInfo },
      ArtifactRetrievalService: { getArtifact },
      BeamFnControl: {
        control: accept("control", (stream) => this.#readAnswers(stream)),
        getProcessBundleDescriptor: ({ processBundleDescriptorId: id = "" }) => {
          const descriptor = this.descriptors.get(id);
          if (descriptor) return descriptor;
          throw new RpcError("NOT_FOUND", `no descriptor ${id}`);
        },
      },
      BeamFnData: { data: accept("data", (stream) => stream.on("data", (message) => this.route(message))) },
      BeamFnState: {
        state: accept("state", (stream) =>
          stream.on("data", (request) => {
            const response = answerState(request);
            if (response && stream.writable) stream.write({ ...response, id: request.id });
          }),
        ),
      },
      BeamFnLogging: {
        logging: accept("logging", (stream) => {
          stream.on("data", ({ logEntries = [] }) => {
            for (const entry of logEntries) this.logs.push(entry);
          });
          if (stallsLogging) stream.pause();
        }),
      },
      BeamFnWorkerStatus: { workerStatus: accept("status", () => {}) },
    };
  }

  /** Hands each part of a worker's output to its bundle's listener. */
  route({ data = [], timers = [] }: Elements): void {
    for (const part of data) this.outputListeners.get(part.instructionId ?? "")?.({ data: [part] });
    for (const part of timers) this.outputListeners.get(part.instructionId ?? "")?.({ timers: [part] });
  }

  #readAnswers(stream: Channels["control"]): void {
    stream.on("data", (response) => {
      this.#answers.get(response.instructionId ?? "")?.(response);
      this.#answers.delete(response.instructionId ?? "");
    });
    const giveUp = (): void => {
      for (const answer of this.#answers.values()) answer({ error: NO_ANSWER });
    };
    stream.on("end", giveUp);
    stream.on("close", giveUp);
  }
}

/** The error of an instruction that the worker never answered. */
export const NO_ANSWER = "The control stream closed with no answer.";

function emptyState({ get, append }: StateRequest): StateResponse {
  if (get) return { get: {} };
  return append ? { append: {} } : { clear: {} };
}
