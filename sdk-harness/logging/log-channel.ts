import { writeSync } from "node:fs";
import type { MessageStream } from "../../proto/message-stream.js";
import type { LogControl, LogEntry_List, LogEntry_Severity_Enum } from "../../proto/messages.js";
import { toTimestamp } from "../../proto/well-known.js";
import { endStream, onStreamEnd } from "../stream-end.js";

/** Text held while the runner is slow to read. Past it the older half is dropped: the last lines say most. */
const MAX_QUEUED_LENGTH = 4 * 2 ** 20;
const BATCH_LENGTH = 128 * 1024;
const MAX_LINE_LENGTH = 64 * 1024;
/** What a line costs beyond its text. */
const LINE_OVERHEAD = 100;
/** Lines shown on standard error when the channel fails, in case the runner never got them. */
const LAST_LINES = 100;

interface Line {
  readonly severity: LogEntry_Severity_Enum;
  readonly message: string;
  readonly time: number;
}

const lengthOf = (lines: readonly Line[]): number =>
  lines.reduce((sum, { message }) => sum + message.length + LINE_OVERHEAD, 0);

/** Writes to standard error at once, even while the process is exiting. */
export function writeToStandardError(text: string): void {
  try {
    writeSync(2, `${text}\n`);
  } catch {
    // There is nowhere left to report that the last resort is closed or full.
  }
}

/** Sends log lines to the runner in batches. It never makes a step wait, and falls back on standard error. */
export class LogChannel {
  readonly #open: () => MessageStream<LogControl, LogEntry_List>;
  #stream: MessageStream<LogControl, LogEntry_List> | undefined;
  #queue: Line[] = [];
  #lastSent: readonly Line[] = [];
  #queuedLength = 0;
  #dropped = 0;
  #isScheduled = false;
  #isSending = false;
  #isClosed = false;

  /** The stream is opened for the first line. */
  constructor(open: () => MessageStream<LogControl, LogEntry_List>) {
    this.#open = open;
  }

  log(severity: LogEntry_Severity_Enum, text: string): void {
    if (this.#isClosed) {
      writeToStandardError(text);
      return;
    }
    // A slice would keep the whole text alive.
    const message = text.length > MAX_LINE_LENGTH ? `${Buffer.from(text.slice(0, MAX_LINE_LENGTH))}...` : text;
    this.#queue.push({ severity, message, time: Date.now() });
    this.#queuedLength += message.length + LINE_OVERHEAD;
    if (this.#queuedLength > MAX_QUEUED_LENGTH) {
      this.#dropped += this.#queue.splice(0, Math.ceil(this.#queue.length / 2)).length;
      this.#queuedLength = lengthOf(this.#queue);
    }
    if (this.#queuedLength >= BATCH_LENGTH) this.#send();
    else this.#schedule();
  }

  /** Sends what is left, and waits up to `waitMs` for the runner to take it. */
  async close(waitMs: number): Promise<void> {
    if (this.#isClosed) return;
    this.#isSending = false;
    this.#send();
    this.#isClosed = true;
    if (this.#stream && !(await endStream(this.#stream, waitMs))) this.#rescue();
  }

  /** Writes the last lines to standard error, as the runner may never have got them. */
  #rescue(): void {
    const lines = [...this.#lastSent, ...this.#queue].slice(-LAST_LINES);
    this.#lastSent = [];
    this.#queue = [];
    this.#queuedLength = 0;
    for (const { message } of lines) writeToStandardError(message);
  }

  #schedule(): void {
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    setImmediate(() => {
      this.#isScheduled = false;
      this.#send();
    });
  }

  #send(): void {
    if (this.#isSending || this.#isClosed || this.#queue.length === 0) return;
    const lines = this.#queue;
    if (this.#dropped > 0) {
      const message = `${this.#dropped} log lines were dropped, as they came faster than the runner read them.`;
      lines.unshift({ severity: "WARN", message, time: Date.now() });
    }
    this.#lastSent = lines.slice(-LAST_LINES);
    this.#queue = [];
    this.#queuedLength = 0;
    this.#dropped = 0;
    this.#isSending = true;
    const logEntries = lines.map(({ severity, message, time }) => ({
      severity,
      message,
      timestamp: toTimestamp(time),
    }));
    this.#connect().write({ logEntries }, () => {
      this.#isSending = false;
      this.#schedule();
    });
  }

  #connect(): MessageStream<LogControl, LogEntry_List> {
    if (this.#stream) return this.#stream;
    this.#stream = this.#open();
    this.#stream.resume();
    onStreamEnd(this.#stream, "logging", (cause) => {
      if (this.#isClosed) return;
      this.#isClosed = true;
      writeToStandardError(`${cause.message} Log lines go to standard error from here on.`);
      this.#rescue();
    });
    return this.#stream;
  }
}
