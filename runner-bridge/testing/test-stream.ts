import { encodeMessage } from "../../proto/codec.js";
import type { TestStreamPayload_Event, TestStreamPayload_TimestampedElement } from "../../proto/messages.js";
import { TRANSFORM_URNS } from "../../proto/urns.js";
import { defaultCoder } from "../../sdk/coders/default-coder.js";
import { decodeFromBytes, encodeToBytes } from "../../sdk/coders/encoding.js";
import { bytesCoder } from "../../sdk/coders/standard.js";
import { exactTime } from "../../sdk/coders/timestamp.js";
import { collectionOf } from "../../sdk/collection.js";
import { BeamlineError, describeKind, invalidStep, messageOf } from "../../sdk/errors.js";
import { graphOf } from "../../sdk/graph/handles.js";
import type { CollectionNode } from "../../sdk/graph/nodes.js";
import type { PCollection, Root } from "../../sdk/pcollection.js";
import { type AddCoder, MAIN_TAG } from "../../sdk/steps/definition.js";
import { type Duration, formatTime, isTimestamp, MAX_TIMESTAMP, MIN_TIMESTAMP, toMillis } from "../../sdk/time.js";
import { addMap } from "../../sdk/transforms/do-fn.js";
import { defaultWindowing } from "../../sdk/windowing/strategy.js";

/** An element of a test stream. */
export interface TestElement<T> {
  /** The element itself. */
  readonly value: T;
  /** Its event time, in milliseconds. */
  readonly timestamp: number;
}

/** A script of elements, watermarks and waits. Each method adds an event to it, and returns the same stream. */
export interface TestStream<T> {
  /** As a root transform, it gives an unbounded collection that ends after the last event. */
  (root: Root): PCollection<T>;
  /** Elements that arrive together. One whose window the watermark has passed is late. */
  add(...elements: readonly TestElement<T>[]): TestStream<T>;
  /** Moves the watermark forward to `time`. A window's on-time pane fires once this reaches the window's `end`. */
  watermark(time: number): TestStream<T>;
  /** Moves processing time forward, for `afterProcessingTime` and processing-time timers. No real time passes. */
  wait(duration: Duration): TestStream<T>;
}

const EVENTS = Symbol("events");

type Event<T> = readonly TestElement<T>[] | TestStreamPayload_Event;

/**
 * Starts a stream for a test: `root.apply(testStream<number>().add({ value: 30, timestamp: 1_000 }).watermark(11_000))`.
 * The embedded runner finishes all that an event causes before it plays the next, on a clock that starts at 0.
 */
export function testStream<T>(): TestStream<T> {
  const events: Event<T>[] = [];
  let watermark = MIN_TIMESTAMP;
  const TestStream = (root: Root): PCollection<T> => collectionOf(addTestStream(root, [...events]));
  const methods: Pick<TestStream<T>, "add" | "watermark" | "wait"> = {
    add(...elements) {
      for (const element of elements) {
        if (typeof element !== "object" || element === null || !("value" in element)) {
          throw refusal(`takes elements such as { value: 30, timestamp: 1_000 }; got ${describeKind(element)}.`);
        }
        checkTime(element.timestamp, "timestamp");
      }
      if (watermark === MAX_TIMESTAMP) throw refusal("has ended, since its watermark is at the end of time.");
      if (elements.length > 0) events.push(elements);
      return stream;
    },
    watermark(given) {
      const time = given === Number.POSITIVE_INFINITY ? MAX_TIMESTAMP : given;
      checkTime(time, "watermark");
      if (time < watermark) {
        throw refusal(`cannot move its watermark back from ${formatTime(watermark)} to ${formatTime(time)}.`);
      }
      if (time > watermark) events.push({ watermarkEvent: { newWatermark: exactTime(time) } });
      watermark = time;
      return stream;
    },
    wait(duration) {
      events.push({ processingTimeEvent: { advanceDuration: BigInt(toMillis(duration, "The wait of a testStream")) } });
      return stream;
    },
  };
  const stream: TestStream<T> = Object.assign(TestStream, methods, { [EVENTS]: events });
  // A bundler may rename the function, and its name is the step's.
  return Object.defineProperty(stream, "name", { value: "TestStream" });
}

/** Tells `listener` each event of `stream`, in order. */
export function replay<T>(
  stream: TestStream<T>,
  listener: { add(...elements: TestElement<T>[]): void; watermark(time: number): void; wait(millis: number): void },
): void {
  for (const event of (stream as unknown as { [EVENTS]: Event<T>[] })[EVENTS]) {
    const { watermarkEvent, processingTimeEvent } = event as TestStreamPayload_Event;
    if (Array.isArray(event)) listener.add(...event);
    else if (watermarkEvent) listener.watermark(Number(watermarkEvent.newWatermark));
    else listener.wait(Number(processingTimeEvent?.advanceDuration));
  }
}

function refusal(problem: string): BeamlineError {
  return new BeamlineError("invalid-pipeline", `A testStream ${problem}`);
}

function checkTime(time: unknown, what: string): void {
  if (isTimestamp(time)) return;
  throw refusal(
    `needs each ${what} in whole milliseconds; got ${typeof time === "number" ? time : describeKind(time)}.`,
  );
}

/** Runners disagree on how other coders' elements lie in the payload, so the stream is of bytes, which a step decodes. */
function addTestStream<T>(root: Root, events: readonly Event<T>[]): CollectionNode {
  const graph = graphOf(root);
  const name = graph.claimName(undefined, "Events");

  function encode({ value, timestamp }: TestElement<T>): TestStreamPayload_TimestampedElement {
    try {
      return { encodedElement: encodeToBytes(decoded.coder ?? defaultCoder, value), timestamp: exactTime(timestamp) };
    } catch (error) {
      throw invalidStep(name, `cannot encode its element at ${formatTime(timestamp)}. ${messageOf(error)}`);
    }
  }
  function spec(addCoder: AddCoder): { urn: string; payload: Uint8Array } {
    const end = exactTime(MAX_TIMESTAMP);
    const script = events.map((event) =>
      Array.isArray(event) ? { elementEvent: { elements: event.map(encode) } } : (event as TestStreamPayload_Event),
    );
    if (!script.some(({ watermarkEvent }: TestStreamPayload_Event) => watermarkEvent?.newWatermark === end)) {
      script.push({ watermarkEvent: { newWatermark: end } });
    }
    const payload = encodeMessage("TestStreamPayload", { coderId: addCoder(bytesCoder), events: script });
    return { urn: TRANSFORM_URNS.testStream, payload };
  }

  const outputs = { [MAIN_TAG]: { bounded: false, windowing: defaultWindowing(), coder: bytesCoder } };
  const encoded = graph.addStep({ name, inputs: {}, outputs, spec, inHarness: false })[MAIN_TAG];
  const decode = (bytes: Uint8Array): unknown => decodeFromBytes(decoded.coder ?? defaultCoder, bytes);
  const decoded: CollectionNode = addMap(encoded, graph.claimName(undefined, "Decode"), decode, undefined);
  return decoded;
}
