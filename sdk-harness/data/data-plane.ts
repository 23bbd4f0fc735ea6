import type { Elements } from "../../proto/messages.js";
import type { RunnerConnection } from "../connection.js";
import { onStreamEnd } from "../stream-end.js";
import { DataChannel } from "./data-channel.js";
import { chunksOf, Inbox } from "./inbox.js";

/**
 * Unread input held for all bundles together. Below it one slow bundle holds up no other; at it the worker stops
 * reading, and the runner has to wait.
 */
const MAX_UNREAD_BYTES = 64 * 2 ** 20;
/** Ended bundles whose late chunks are still recognised and dropped. */
const REMEMBERED_BUNDLES = 10_000;

/** A worker's data channels, and the input that has come over them for each bundle, begun or not. */
export class DataPlane {
  readonly #connection: RunnerConnection;
  readonly #onBroken: (cause: Error) => void;
  readonly #channels = new Map<string, DataChannel>();
  readonly #inboxes = new Map<string, Inbox>();
  #ended = new Set<string>();
  #endedEarlier = new Set<string>();
  #unread = 0;
  #isPaused = false;

  constructor(connection: RunnerConnection, onBroken: (cause: Error) => void) {
    this.#connection = connection;
    this.#onBroken = onBroken;
  }

  get unreadBytes(): number {
    return this.#unread;
  }

  /** Opens the channel on first use. */
  channel(url: string): DataChannel {
    const known = this.#channels.get(url);
    if (known) return known;
    const channel = new DataChannel(this.#connection.data(url), this.#connection.readsOutputLate ?? false);
    this.#channels.set(url, channel);
    onStreamEnd(channel.stream, "data", this.#onBroken);
    channel.stream.on("data", (message) => this.#receive(message));
    if (this.#isPaused) channel.stream.pause();
    return channel;
  }

  inbox(instructionId: string): Inbox {
    const inbox = this.#inboxes.get(instructionId) ?? new Inbox((bytes) => this.#account(bytes));
    this.#inboxes.set(instructionId, inbox);
    return inbox;
  }

  /** Drops what has come for a bundle, and whatever still comes. */
  endBundle(instructionId: string): void {
    if (this.#ended.size >= REMEMBERED_BUNDLES) {
      this.#endedEarlier = this.#ended;
      this.#ended = new Set();
    }
    this.#ended.add(instructionId);
    this.#inboxes.get(instructionId)?.clear();
    this.#inboxes.delete(instructionId);
  }

  close(): void {
    for (const { stream } of this.#channels.values()) stream.end();
  }

  #receive(message: Elements): void {
    for (const chunk of chunksOf(message)) {
      const id = chunk.instructionId;
      if (!this.#ended.has(id) && !this.#endedEarlier.has(id)) this.inbox(id).put(chunk);
    }
  }

  #account(bytes: number): void {
    this.#unread += bytes;
    const isFull = this.#unread >= MAX_UNREAD_BYTES;
    if (isFull === this.#isPaused) return;
    this.#isPaused = isFull;
    for (const { stream } of this.#channels.values()) {
      if (isFull) stream.pause();
      else stream.resume();
    }
  }
}
