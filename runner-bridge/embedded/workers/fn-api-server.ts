import { listen } from "../../../proto/grpc/server.js";
import type { MessageStream } from "../../../proto/message-stream.js";
import type {
  ArtifactInformation,
  Elements,
  InstructionRequest,
  LogEntry,
  ProcessBundleDescriptor,
  StateResponse,
  Struct,
} from "../../../proto/messages.js";
import type { FromWorker, ToWorker } from "../../../sdk-harness/thread-relay.js";
import { OfferedArtifacts } from "../../environments/offered-artifacts.js";

/** What a worker is provisioned with, and who hears from it. */
export interface FnApiSettings {
  readonly pipelineOptions: Struct;
  readonly dependencies: ArtifactInformation[];
  onConnect(): void;
  onMessage(message: FromWorker): void;
  onLog(entry: LogEntry): void;
  /** One of the streams that bundles depend on has closed. */
  onClose(channel: string): void;
}

/** The whole Fn API on one loopback port, for one worker. */
export interface FnApiServer {
  readonly url: string;
  send(message: ToWorker): void;
  /** Ends the control stream, which tells the worker to stop. */
  dismiss(): void;
  close(): Promise<void>;
}

/** Messages for a stream that the worker opens when it first needs it. */
class Outlet<Out> {
  private stream: MessageStream<unknown, Out> | undefined;
  private readonly early: Out[] = [];

  attach(stream: MessageStream<unknown, Out>): void {
    this.stream = stream;
    for (const message of this.early.splice(0)) stream.write(message);
  }

  send(message: Out): void {
    if (!this.stream) this.early.push(message);
    else if (this.stream.writable) this.stream.write(message);
  }

  end(): void {
    this.stream?.end();
  }
}

/** Starts serving. */
export async function serveFnApi(settings: FnApiSettings): Promise<FnApiServer> {
  const { pipelineOptions, dependencies, onMessage } = settings;
  const descriptors = new Map<string | undefined, ProcessBundleDescriptor>();
  const control = new Outlet<InstructionRequest>();
  const data = new Outlet<Elements>();
  const state = new Outlet<StateResponse>();

  function relay<In, Out>(channel: keyof FromWorker, outlet: Outlet<Out>, stream: MessageStream<In, Out>): void {
    outlet.attach(stream);
    stream.on("data", (message) => onMessage({ [channel]: message }));
    for (const event of ["end", "close"]) stream.once(event, () => settings.onClose(channel));
  }

  const server = await listen({
    BeamFnControl: {
      control(stream) {
        relay("control", control, stream);
        settings.onConnect();
      },
      getProcessBundleDescriptor: ({ processBundleDescriptorId: id }) => descriptors.get(id) ?? {},
    },
    BeamFnData: { data: (stream) => relay("data", data, stream) },
    BeamFnState: { state: (stream) => relay("state", state, stream) },
    BeamFnLogging: {
      logging(stream) {
        stream.on("data", ({ logEntries = [] }) => logEntries.forEach(settings.onLog));
        stream.once("end", () => stream.end());
      },
    },
    ProvisionService: {
      getProvisionInfo() {
        const endpoints = { controlEndpoint: endpoint, loggingEndpoint: endpoint, artifactEndpoint: endpoint };
        return { info: { ...endpoints, pipelineOptions, dependencies } };
      },
    },
    ArtifactRetrievalService: new OfferedArtifacts(dependencies).handlers(),
  });
  const endpoint: { url: string } = { url: server.address };

  return {
    url: server.address,
    send(message) {
      if (message.descriptor) descriptors.set(message.descriptor.id, message.descriptor);
      if (message.control) control.send(message.control);
      if (message.data) data.send(message.data);
      if (message.state) state.send(message.state);
    },
    dismiss: () => control.end(),
    close() {
      data.end();
      state.end();
      return server.close();
    },
  };
}
