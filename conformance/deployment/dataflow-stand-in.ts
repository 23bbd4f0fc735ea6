import { generateKeyPairSync, verify } from "node:crypto";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import type { JobMessage, MetricUpdate } from "../../runner-bridge/dataflow/dataflow-service.js";
import type { ApiCheck } from "./discovery-document.js";

/** Small, so that every list of more than a few takes several pages. */
const PAGE_SIZE = 2;
const JOB_PATH = /^\/v1b3\/projects\/[^/]+\/locations\/[^/]+\/jobs(?:\/([^/]+)(?:\/(\w+))?)?$/;

/** The parts of a request to create a job that the stand-in acts on. */
export interface CreateRequest {
  readonly name: string;
  readonly type: string;
  readonly clientRequestId: string;
  readonly replaceJobId?: string;
  readonly environment: { readonly sdkPipelineOptions: { readonly options: { readonly pipelineUrl: string } } };
}

/** A job of the stand-in. A test, or an executor, moves it on by changing it. */
export interface StandInJob {
  readonly id: string;
  readonly request: CreateRequest;
  currentState: string;
  readonly messages: JobMessage[];
  metrics: MetricUpdate[];
}

/** Answers one call wrongly: with a status, or by doing the work and then dropping the connection. */
export type Fault = number | "lost answer";

/** Dataflow's and Cloud Storage's REST APIs on loopback, as far as we call them. */
export interface DataflowStandIn {
  readonly url: string;
  /** A service account's key, for `GOOGLE_APPLICATION_CREDENTIALS`. Calls that it did not sign are refused. */
  readonly keyFile: string;
  readonly jobs: StandInJob[];
  /** By `gs://` URL, in the order of their upload. */
  readonly objects: Map<string, Buffer>;
  /** For the next calls whose `METHOD path` matches. */
  inject(call: RegExp, ...faults: Fault[]): void;
  close(): void;
}

/** What a stand-in does besides keeping jobs and objects. */
export interface StandInOptions {
  readonly folder: string;
  readonly checks?: { readonly dataflow: ApiCheck; readonly storage: ApiCheck };
  onJob?(job: StandInJob, objects: ReadonlyMap<string, Buffer>): void;
}

class Refusal extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

/** Starts a stand-in. */
export async function startDataflowStandIn({ folder, checks, onJob }: StandInOptions): Promise<DataflowStandIn> {
  const { publicKey, privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
  const keyFile = join(folder, "service-account.json");
  const key = privateKey.export({ type: "pkcs8", format: "pem" });
  writeFileSync(
    keyFile,
    JSON.stringify({
      type: "service_account",
      project_id: "test",
      client_email: "test@test.invalid",
      private_key: key,
    }),
  );
  const jobs: StandInJob[] = [];
  const objects = new Map<string, Buffer>();
  const injected: { call: RegExp; faults: Fault[] }[] = [];
  const isActive = ({ currentState }: StandInJob): boolean => /PENDING|RUNNING/.test(currentState);
  const resource = ({ id, currentState, request: { name, type, clientRequestId } }: StandInJob): object => ({
    id,
    name,
    type,
    clientRequestId,
    currentState,
  });

  function authenticate({ headers }: IncomingMessage): void {
    const [, signed = "", claims = "", signature = ""] =
      /^Bearer ([\w-]+\.([\w-]+))\.([\w-]+)$/.exec(headers.authorization ?? "") ?? [];
    const isSigned = verify("sha256", Buffer.from(signed), publicKey, Buffer.from(signature, "base64url"));
    if (!isSigned || !Buffer.from(claims, "base64url").includes("auth/cloud-platform"))
      throw new Refusal(401, "Invalid credentials.");
  }

  function create(request: CreateRequest): object {
    if (jobs.some((job) => job.request.clientRequestId === request.clientRequestId))
      throw new Refusal(409, "The job exists.");
    const namesake = jobs.find((job) => job.request.name === request.name && isActive(job));
    if (namesake && namesake.id !== request.replaceJobId) return resource(namesake);
    if (!objects.has(request.environment.sdkPipelineOptions.options.pipelineUrl))
      throw new Refusal(400, "No pipeline was staged.");
    if (namesake) namesake.currentState = "JOB_STATE_UPDATED";
    const job = { id: `job-${jobs.length + 1}`, request, currentState: "JOB_STATE_PENDING", messages: [], metrics: [] };
    jobs.push(job);
    onJob?.(job, objects);
    return resource(job);
  }

  function dataflow(method: string, { pathname, searchParams }: URL, body: unknown): object {
    function page(field: string, items: readonly object[]): object {
      const end = Number(searchParams.get("pageToken")) + PAGE_SIZE;
      return { [field]: items.slice(end - PAGE_SIZE, end), ...(end < items.length && { nextPageToken: String(end) }) };
    }
    const [known, id, part] = JOB_PATH.exec(pathname) ?? [];
    if (known && id === undefined) {
      if (method === "POST") return create(body as CreateRequest);
      return page(
        "jobs",
        jobs
          .filter((job) => searchParams.get("filter") !== "ACTIVE" || isActive(job))
          .map(resource)
          .reverse(),
      );
    }
    const job = jobs.find((candidate) => candidate.id === id);
    if (job === undefined) throw new Refusal(404, "No such job.");
    if (part === "metrics") return { metrics: job.metrics };
    if (part === "messages")
      return page(
        "jobMessages",
        job.messages.filter(({ time = "" }) => time >= (searchParams.get("startTime") ?? "")),
      );
    if (method === "PUT") job.currentState = (body as { requestedState: string }).requestedState;
    return resource(job);
  }

  function answer(method: string, url: URL, bytes: Buffer): object {
    const bucket = /^\/upload\/storage\/v1\/b\/([^/]+)\/o$/.exec(url.pathname)?.[1];
    const body = bucket === undefined && bytes.length > 0 ? JSON.parse(bytes.toString()) : undefined;
    function check(response?: object): void {
      const departures = checks?.[bucket === undefined ? "dataflow" : "storage"](method, url, body, response) ?? [];
      if (departures.length > 0) throw new Refusal(400, departures.join("; "));
    }
    check();
    if (bucket !== undefined) objects.set(`gs://${bucket}/${url.searchParams.get("name")}`, bytes);
    const response = bucket === undefined ? dataflow(method, url, body) : { bucket };
    check(response);
    return response;
  }

  const server = createServer(async (request, response) => {
    const { method = "", url = "" } = request;
    const fault = injected
      .find(({ call, faults }) => faults.length > 0 && call.test(`${method} ${url}`))
      ?.faults.shift();
    try {
      const bytes = await buffer(request);
      authenticate(request);
      if (typeof fault === "number") throw new Refusal(fault, `Injected fault ${fault}.`);
      const result = answer(method, new URL(url, "http://stand-in"), bytes);
      if (fault === "lost answer") response.destroy();
      else response.end(JSON.stringify(result));
    } catch (error) {
      const code = error instanceof Refusal ? error.status : 400;
      response.writeHead(code).end(JSON.stringify({ error: { code, message: (error as Error).message } }));
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    keyFile,
    jobs,
    objects,
    inject: (call, ...faults) => void injected.push({ call, faults }),
    close: () => server.close().closeAllConnections(),
  };
}
