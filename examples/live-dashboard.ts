// Page views arrive at least once. State removes the copies; sliding windows count the rest; more state follows visits.
import { createHash } from "node:crypto";
import {
  afterCount,
  afterWatermark,
  count,
  definePipeline,
  type PCollection,
  slidingWindows,
  state,
  timer,
} from "beamline";
import { testStream } from "beamline/testing";

const SECOND = 1_000;
const VISIT_GAP = 25 * SECOND;
const roll = (seed: string, sides: number): number => createHash("md5").update(seed).digest().readUInt32BE() % sides;

/** In the order of their times. */
export const VIEWS = Array.from({ length: 18 }, (_, id) => ({
  id,
  user: id === 3 ? null : `user-${roll(`user ${id}`, 3) + 1}`,
  page: roll(`page ${id}`, 3) === 0 ? "/pricing" : "/home",
  at: id * 10 * SECOND,
}));

type View = (typeof VIEWS)[number];

/** Every third view is sent twice. The one view with no user comes last, long after its windows have fired. */
const arrivals = testStream<View>();
for (const view of VIEWS.filter(({ user }) => user)) {
  const element = { value: view, timestamp: view.at };
  arrivals.add(element);
  if (view.id % 3 === 0) arrivals.add(element);
  arrivals.watermark(view.at);
}
arrivals.add(...VIEWS.filter(({ user }) => !user).map((view) => ({ value: view, timestamp: view.at })));

/** The library's `deduplicate` does this too. The timer keeps the state from growing for ever. */
function withoutCopies(views: PCollection<View>): PCollection<View> {
  return views
    .keyBy(({ id }) => id)
    .parDo({
      name: "Dedupe",
      state: { seen: state.value<boolean>() },
      timers: { forget: timer.eventTime() },
      *process([, view], { state, timers }) {
        if (state.seen.get()) return;
        state.seen.set(true);
        timers.forget.setAfter("10m");
        yield view;
      },
      onTimer: { forget: ({ state }) => state.seen.clear() },
    });
}

function pageCounts(
  views: PCollection<View>,
): PCollection<{ page: string; views: number; from: number; timing: string }> {
  return views
    .keyBy(({ page }) => page)
    .window(slidingWindows("2m", "1m"), {
      trigger: afterWatermark({ early: afterCount(4), late: afterCount(1) }),
      allowedLateness: "5m",
      accumulation: "accumulating",
    })
    .combinePerKey(count())
    .map(([page, n], { window, pane }) => ({ page, views: n, from: window.start, timing: pane.timing }));
}

/** A visit ends when its user has been away for a while: each view moves the timer on. */
function visits(views: PCollection<View>): PCollection<{ user: string; pages: number; from: number }> {
  return views
    .flatMap((view) => (view.user ? [[view.user, view]] : []))
    .parDo({
      name: "Track",
      timeSorted: true,
      state: { visit: state.value<{ pages: number; from: number }>() },
      timers: { away: timer.eventTime() },
      process(_, { state, timers, timestamp }) {
        const { pages = 0, from = timestamp } = state.visit.get() ?? {};
        state.visit.set({ pages: pages + 1, from });
        timers.away.set(timestamp + VISIT_GAP);
      },
      onTimer: {
        *away({ key, state }) {
          const visit = state.visit.get();
          state.visit.clear();
          if (visit) yield { user: key, ...visit };
        },
      },
    });
}

export default definePipeline({
  description: "Counts page views in sliding windows, and tracks visits.",
  build(root) {
    const views = root.apply(arrivals).apply(withoutCopies);
    const results = { counts: views.apply(pageCounts), visits: views.apply(visits) };
    results.counts.map(({ page, views, from, timing }) =>
      console.log(`2 minutes from ${from / SECOND} s: ${views} on ${page} (${timing})`),
    );
    results.visits.map(({ user, pages, from }) => console.log(`visit from ${from / SECOND} s: ${user} saw ${pages}`));
    return results;
  },
});
