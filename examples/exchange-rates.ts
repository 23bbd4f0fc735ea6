// Orders are converted at the rates of their own minute. Each window of orders waits until that minute's rates are in.
import { createHash } from "node:crypto";
import { asMap, definePipeline, fixedWindows, latestPerKey } from "beamline";
import { testStream } from "beamline/testing";

const SECOND = 1_000;
const roll = (seed: string, sides: number): number => createHash("md5").update(seed).digest().readUInt32BE() % sides;

/** Euro cents for one unit, quoted every 30 seconds. */
export const QUOTES = Array.from({ length: 6 }, (_, n) => [
  { currency: "USD", cents: 90 + roll(`USD ${n}`, 6), at: n * 30 * SECOND },
  { currency: "GBP", cents: 115 + roll(`GBP ${n}`, 6), at: n * 30 * SECOND },
]).flat();

export const ORDERS = Array.from({ length: 9 }, (_, id) => ({
  id,
  currency: roll(`currency ${id}`, 2) ? "USD" : "GBP",
  amount: roll(`amount ${id}`, 90) + 10,
  at: (id * 20 + 5) * SECOND,
}));

const feed = testStream<(typeof QUOTES | typeof ORDERS)[number]>();
for (const event of [...QUOTES, ...ORDERS].sort((a, b) => a.at - b.at))
  feed.watermark(event.at).add({ value: event, timestamp: event.at });

export default definePipeline({
  description: "Converts a stream of orders with exchange rates that refresh every minute.",
  build(root) {
    const events = root.apply(feed).window(fixedWindows("1m"));
    const closingRates = events
      .flatMap((event) => ("cents" in event ? [[event.currency, event.cents]] : []))
      .apply(latestPerKey());
    const converted = events
      .filter((event) => "amount" in event)
      .map(
        async (order, { sideInputs }) => {
          const rate = await sideInputs.rates.get(order.currency);
          if (rate === undefined)
            throw new Error(`${order.currency} was not quoted in the minute of order ${order.id}.`);
          return { ...order, euroCents: order.amount * rate };
        },
        { name: "Convert", sideInputs: { rates: asMap(closingRates) } },
      );
    converted.map(({ id, amount, currency, euroCents }) =>
      console.log(`order ${id}: ${amount} ${currency} = ${(euroCents / 100).toFixed(2)} EUR`),
    );
    return converted;
  },
});
