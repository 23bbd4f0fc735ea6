// Each query has the steps and settings of its namesake in Beam's Python SDK, which is run beside it.
import {
  afterCount,
  afterWatermark,
  asValue,
  type CombineFn,
  coGroupByKey,
  count,
  fixedWindows,
  globalWindow,
  max,
  type PCollection,
  repeatedly,
  sessionWindows,
  slidingWindows,
  state,
  timer,
} from "beamline";
import { readJsonLines } from "beamline/io";
import type { Auction, AuctionEvent, Bid, Person } from "./auction-events.js";
import { workloadPipeline } from "./workload-pipeline.js";

type Events = PCollection<AuctionEvent>;

const SELLER_WAIT_MS = 600_000;

const bids = (events: Events): PCollection<Bid> => events.filter((event) => "bidder" in event);
const auctions = (events: Events): PCollection<Auction> => events.filter((event) => "seller" in event);
const people = (events: Events): PCollection<Person> => events.filter((event) => "city" in event);
const bidLine = ({ auction, bidder, price }: Bid): string => `${auction} ${bidder} ${price}`;

function convertCurrency(events: Events): PCollection<string> {
  return bids(events)
    .map((bid) => ({ ...bid, price: Math.floor((bid.price * 89) / 100) }))
    .map(bidLine);
}

function selectBids(events: Events): PCollection<string> {
  return bids(events)
    .filter(({ auction }) => auction % 123 === 0)
    .map(({ auction, price }) => `${auction} ${price}`);
}

function localItems(all: Events): PCollection<string> {
  const events = all.window(globalWindow(), { trigger: repeatedly(afterCount(30)), accumulation: "discarding" });
  return coGroupByKey({
    items: auctions(events)
      .filter(({ category }) => category === 10)
      .keyBy(({ seller }) => seller),
    sellers: people(events)
      .filter(({ state }) => ["OR", "ID", "CA"].includes(state))
      .keyBy(({ id }) => id),
  }).parDo({
    name: "Join",
    state: { seller: state.value<Person>(), waiting: state.bag<Auction>() },
    timers: { forget: timer.eventTime() },
    async *process([, { items, sellers }], { state, timers }) {
      const known = state.seller.get();
      const seller = known ?? sellers[0];
      if (!seller) {
        for (const item of items) state.waiting.add(item);
        return;
      }
      const waiting = known ? [] : await state.waiting.toArray();
      for (const { id } of [...waiting, ...items]) yield `${seller.name} ${seller.city} ${seller.state} ${id}`;
      if (known) return;
      state.waiting.clear();
      state.seller.set(seller);
      timers.forget.set(seller.dateTime + SELLER_WAIT_MS);
    },
    onTimer: { forget: ({ state }) => state.seller.clear() },
  });
}

interface Leaders {
  auctions: number[];
  bids: number;
}

function leadersOf(one: Leaders, other: Leaders): Leaders {
  if (one.bids === other.bids) return { auctions: [...one.auctions, ...other.auctions], bids: one.bids };
  return one.bids > other.bids ? one : other;
}

const mostBids: CombineFn<[number, number], Leaders, Leaders> = {
  create: () => ({ auctions: [], bids: 0 }),
  add: (leaders, [auction, bids]) => leadersOf(leaders, { auctions: [auction], bids }),
  merge: leadersOf,
  extract: (leaders) => leaders,
};

function hotItems(events: Events): PCollection<string> {
  return bids(events)
    .window(slidingWindows("10s", "5s"))
    .keyBy(({ auction }) => auction)
    .combinePerKey(count())
    .combineGlobally(mostBids)
    .flatMap(({ auctions, bids }) => auctions.map((auction) => `${auction} ${bids}`));
}

function highestBids(events: Events): PCollection<string> {
  const windowed = bids(events).window(fixedWindows("10s"));
  const highest = asValue(windowed.map(({ price }) => price).combineGlobally(max()));
  return windowed
    .filter(({ price }, { sideInputs }) => price === sideInputs.highest, { sideInputs: { highest } })
    .map(bidLine);
}

function newSellers(events: Events): PCollection<string> {
  const windowed = events.window(fixedWindows("10s"));
  return coGroupByKey({
    sellers: people(windowed).keyBy(({ id }) => id),
    items: auctions(windowed).keyBy(({ seller }) => seller),
  }).flatMap(([id, { sellers, items }]) =>
    sellers.flatMap(({ name }) => items.map(({ reserve }) => `${id} ${name} ${reserve}`)),
  );
}

function sessions(events: Events): PCollection<string> {
  return bids(events)
    .keyBy(({ bidder }) => bidder)
    .window(sessionWindows("10s"), {
      trigger: afterWatermark({ early: afterCount(100_000) }),
      accumulation: "discarding",
      allowedLateness: "1s",
    })
    .combinePerKey(count())
    .map(([bidder, bids]) => `${bidder} ${bids}`);
}

const QUERIES: Readonly<Record<string, (events: Events) => PCollection<string>>> = {
  nexmark1: convertCurrency,
  nexmark2: selectBids,
  nexmark3: localItems,
  nexmark5: hotItems,
  nexmark7: highestBids,
  nexmark8: newSellers,
  nexmark11: sessions,
};

export default workloadPipeline((root, { workload, input }) => {
  const query = QUERIES[workload];
  if (!query) throw new Error(`There is no query "${workload}".`);
  return query(root.apply(readJsonLines<AuctionEvent>(input)).withTimestamps(({ dateTime }) => dateTime));
});
