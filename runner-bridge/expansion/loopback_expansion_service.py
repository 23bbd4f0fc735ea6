"""Beam's Python expansion service, artifacts and workers on one loopback port.

Beam's own entry point listens on every interface, and these services run the code that they are sent.
The arguments are Beam's pipeline options.
"""

import sys
from concurrent.futures import ThreadPoolExecutor

import grpc
from apache_beam.internal import pickler
from apache_beam.options.pipeline_options import PipelineOptions, SetupOptions
from apache_beam.portability.api import beam_artifact_api_pb2_grpc as artifacts
from apache_beam.portability.api import beam_expansion_api_pb2_grpc as expansion
from apache_beam.portability.api import beam_fn_api_pb2_grpc as fn_api
from apache_beam.runners.portability.expansion_service import ExpansionServiceServicer
from apache_beam.runners.worker.worker_pool_main import BeamFnExternalWorkerPoolServicer
from apache_beam.transforms.fully_qualified_named_transform import FullyQualifiedNamedTransform

NO_SIZE_LIMITS = [("grpc.max_receive_message_length", -1), ("grpc.max_send_message_length", -1)]


def serve(flags: list[str]) -> None:
    options = PipelineOptions(["--experiments=beam_fn_api", "--sdk_location=container", *flags])
    pickler.set_library(options.view_as(SetupOptions).pickle_library)
    server = grpc.server(ThreadPoolExecutor(max_workers=16), options=NO_SIZE_LIMITS)
    address = f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}"
    expander = ExpansionServiceServicer(options, loopback_address=address)
    expansion.add_ExpansionServiceServicer_to_server(expander, server)
    artifacts.add_ArtifactRetrievalServiceServicer_to_server(expander.artifact_service(), server)
    fn_api.add_BeamFnExternalWorkerPoolServicer_to_server(BeamFnExternalWorkerPoolServicer(), server)
    with FullyQualifiedNamedTransform.with_filter("*"):
        server.start()
        print(f"Expansion service listening on {address}", flush=True)
        server.wait_for_termination()


if __name__ == "__main__":
    serve(sys.argv[1:])
