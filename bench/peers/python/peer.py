"""The benchmark's workloads in Beam's Python SDK. The Nexmark queries are the ones that ship with it."""

import argparse
import importlib
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import apache_beam as beam
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.transforms import userstate, window

WORD = re.compile(r"[A-Za-z']+")
COUNTRIES = ("Chile", "Germany", "Japan", "Kenya")
NEXMARK = "apache_beam.testing.benchmarks.nexmark"
NEXMARK_SETTINGS = {
    "auction_skip": 123,
    "window_size_sec": 10,
    "window_period_sec": 5,
    "max_auction_waiting_time": 600,
    "max_log_events": 100_000,
    "occasional_delay_sec": 3,
}


def purchases(_: bytes, size: int, keys: int) -> Iterator[tuple[str, Any]]:
    # A plain tuple takes the compiled coder for primitives, which is quicker than a row or a class.
    for number in range(size):
        user = f"user{number % keys}"
        yield user, (number, user, number % 1000 / 4, COUNTRIES[number % 4], number % 3 == 0)


def summarize(key: str, group: Iterable[Any]) -> str:
    count = checksum = 0
    for number, user, amount, country, paid in group:
        count += 1
        checksum += number + int(amount * 4) + len(user) + len(country) + paid
    return f"{key} {count} {checksum}"


def pairs(_: bytes, size: int, keys: int) -> Iterator[tuple[str, int]]:
    for number in range(size):
        yield f"user{number % keys}", number


class RunningCount(beam.DoFn):
    SEEN = beam.DoFn.StateParam(userstate.ReadModifyWriteStateSpec("seen", beam.coders.VarIntCoder()))

    def process(self, pair: tuple[str, int], seen: userstate.ReadModifyWriteRuntimeState = SEEN) -> Iterator[str]:
        count = (seen.read() or 0) + 1
        seen.write(count)
        yield f"{pair[0]} {count}"


class Append(beam.DoFn):
    def __init__(self, path: str) -> None:
        self.path = path

    def start_bundle(self) -> None:
        self.lines: list[str] = []

    def process(self, line: str) -> None:
        self.lines.append(f"{line}\n")

    def finish_bundle(self) -> None:
        with open(self.path, "a", encoding="utf-8") as file:
            file.write("".join(self.lines))


def nexmark(pipeline: beam.Pipeline, query: str, path: str) -> beam.PCollection:
    parse = importlib.import_module(f"{NEXMARK}.nexmark_util").ParseJsonEventFn()
    events = (
        pipeline
        | beam.io.ReadFromText(path)
        | beam.ParDo(parse)
        | "Time" >> beam.Map(lambda event: window.TimestampedValue(event, event.date_time))
    )
    found = importlib.import_module(f"{NEXMARK}.queries.query{query}").load(events, NEXMARK_SETTINGS)
    line: Callable[[Any], str] = (
        (lambda bid: f"{bid.auction} {bid.bidder} {bid.price}")
        if query in ("1", "7")
        else (lambda result: " ".join(map(str, result.values())))
    )
    return found | "Format" >> beam.Map(line)


def results(pipeline: beam.Pipeline, flags: argparse.Namespace) -> beam.PCollection:
    if flags.workload.startswith("nexmark"):
        return nexmark(pipeline, flags.workload.removeprefix("nexmark"), flags.input)
    if flags.workload == "wordcount":
        words = pipeline | beam.io.ReadFromText(flags.input) | beam.FlatMap(WORD.findall).with_output_types(str)
        counts = words | beam.Map(lambda word: (word, 1)).with_output_types(tuple[str, int]) | beam.CombinePerKey(sum)
        return counts | beam.MapTuple(lambda word, count: f"{word} {count}")
    start = pipeline | beam.Impulse()
    if flags.workload == "group":
        return start | beam.FlatMap(purchases, flags.size, flags.keys) | beam.GroupByKey() | beam.MapTuple(summarize)
    if flags.workload == "state":
        return start | beam.FlatMap(pairs, flags.size, flags.keys) | beam.ParDo(RunningCount())
    return start | beam.Map(lambda _: "done")


def main() -> None:
    parser = argparse.ArgumentParser(allow_abbrev=False)
    for name, kind in {"workload": str, "input": str, "output": str, "size": int, "keys": int}.items():
        parser.add_argument(f"--{name}", type=kind)
    flags, rest = parser.parse_known_args()
    with beam.Pipeline(options=PipelineOptions(rest)) as pipeline:
        _ = results(pipeline, flags) | beam.ParDo(Append(flags.output))


if __name__ == "__main__":
    main()
