import type { Clock } from "./operations/operation.js";
import type { TestStreamPlayer } from "./operations/test-stream.js";

/** The clock of the world outside. */
export const REAL_CLOCK: Clock = { isVirtual: false, now: Date.now };

/** A clock that starts at 0 and moves only when a test stream waits. Once the streams have ended, it runs freely. */
export class VirtualClock implements Clock {
  readonly isVirtual = true;
  /** They take turns, an event each. */
  readonly players: TestStreamPlayer[] = [];
  private time = 0;
  private waitsUntil = 0;
  private freeSince: number | undefined;

  now(): number {
    return this.freeSince === undefined ? this.time : this.time + Date.now() - this.freeSince;
  }

  /**
   * Takes one step, and tells whether there was one to take. A wait stops at each `alarm` on its way, so that a timer
   * fires at its own time and the timers that it sets can fire too.
   */
  step(alarm: number): boolean {
    if (this.time < this.waitsUntil) {
      this.time = Math.min(this.waitsUntil, Math.max(alarm, this.time + 1));
      return true;
    }
    for (let player = this.players.shift(); player; player = this.players.shift()) {
      if (player.outputs.every(({ isComplete }) => isComplete)) continue;
      this.players.push(player);
      this.waitsUntil = this.time + player.play();
      return true;
    }
    this.freeSince ??= Date.now();
    return false;
  }
}
