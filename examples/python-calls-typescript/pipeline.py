"""Python calling TypeScript. Start `beamline serve transforms.ts --port 8097` first.

Arguments other than --service go to Beam. By default the job runs on Python's own in-process runner.
"""

import argparse

import apache_beam as beam
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.transforms.external import SchemaAwareExternalTransform


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--service", default="localhost:8097")
    arguments, for_beam = parser.parse_known_args()
    with beam.Pipeline(options=PipelineOptions(["--runner=FnApiRunner", *for_beam])) as pipeline:
        _ = (
            pipeline
            | beam.Create([("tea", 3.5), ("piano", 12000.0)])
            | beam.MapTuple(lambda item, price: beam.Row(item=str(item), price=float(price)))
            | SchemaAwareExternalTransform("example:price-label:v1", arguments.service, locale="en-GB", currency="GBP")
            | beam.Map(lambda row: print(row.label))
        )


if __name__ == "__main__":
    main()
