import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import type { AuctionEvent } from "./pipelines/auction-events.js";

const FIRST_ID = 1_000;
const FIRST_TIME = Date.UTC(2024, 0, 1);
/** Nexmark's mix: of 50 events, one is a person, three are auctions and the rest are bids. */
const CYCLE = 50;
const AUCTIONS_PER_CYCLE = 3;
const STATES = ["AZ", "CA", "ID", "OR", "WA", "WY"];
const LINES_PER_WRITE = 10_000;

/** Whole numbers below a limit, the same ones on every run. */
function seededRandom(): (limit: number) => number {
  let seed = 1;
  return (limit) => {
    seed = (seed * 48_271) % 0x7fff_ffff;
    return seed % limit;
  };
}

/** Writes a text over and over into one file. */
export function writeCopies(path: string, source: string, copies: number): void {
  const text = readFileSync(source);
  writeFileSync(path, "");
  for (let copy = 0; copy < copies; copy++) appendFileSync(path, text);
}

/** Writes Nexmark events as JSON lines, one for each millisecond. */
export function writeAuctionEvents(path: string, size: number): void {
  const random = seededRandom();
  writeFileSync(path, "");
  for (let first = 0; first < size; first += LINES_PER_WRITE) {
    const length = Math.min(LINES_PER_WRITE, size - first);
    const lines = Array.from({ length }, (_, offset) => `${JSON.stringify(auctionEvent(first + offset, random))}\n`);
    appendFileSync(path, lines.join(""));
  }
}

function auctionEvent(index: number, random: (limit: number) => number): AuctionEvent {
  const [cycle, place] = [Math.floor(index / CYCLE), index % CYCLE];
  const common = { dateTime: FIRST_TIME + index, extra: "x".repeat(20 + random(60)) };
  const recent = (newest: number, among: number): number => FIRST_ID + newest - random(Math.min(among, newest + 1));
  if (place === 0) {
    const contact = {
      name: `Person${cycle}`,
      emailAddress: `p${cycle}@example.com`,
      creditCard: "0000 0000 0000 0000",
    };
    const home = { city: `City${random(10)}`, state: STATES[random(STATES.length)] ?? "" };
    return { id: FIRST_ID + cycle, ...contact, ...home, ...common };
  }
  const auction = cycle * AUCTIONS_PER_CYCLE + Math.min(place, AUCTIONS_PER_CYCLE) - 1;
  if (place > AUCTIONS_PER_CYCLE) {
    return { auction: recent(auction, 100), bidder: recent(cycle, 1_000), price: 100 + random(1_000_000), ...common };
  }
  const item = { itemName: `Item${auction}`, description: "y".repeat(random(100)), category: 10 + random(5) };
  const terms = { initialBid: random(1_000), reserve: 1_000 + random(100_000), expires: common.dateTime + 10_000 };
  return { id: FIRST_ID + auction, seller: recent(cycle, 1_000), ...item, ...terms, ...common };
}
