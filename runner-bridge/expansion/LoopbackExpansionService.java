import java.net.InetAddress;
import java.net.ServerSocket;
import java.util.List;
import org.apache.beam.fn.harness.ExternalWorkerService;
import org.apache.beam.model.pipeline.v1.Endpoints.ApiServiceDescriptor;
import org.apache.beam.runners.fnexecution.artifact.ArtifactRetrievalService;
import org.apache.beam.sdk.expansion.service.ExpansionService;
import org.apache.beam.sdk.expansion.service.ExpansionServiceOptions;
import org.apache.beam.sdk.fn.server.ServerFactory;
import org.apache.beam.sdk.options.PipelineOptionsFactory;

/**
 * Beam's Java expansion service, artifacts and workers on one loopback port. Beam's own main class listens on every
 * interface, and these services run the code that they are sent.
 */
public final class LoopbackExpansionService {
  private LoopbackExpansionService() {}

  /** Serves until the process is ended. The arguments are Beam's pipeline options. */
  public static void main(String[] arguments) throws Exception {
    PipelineOptionsFactory.register(ExpansionServiceOptions.class);
    var options = PipelineOptionsFactory.fromArgs(arguments).create();
    String address;
    // The expansion service has to be told its workers' address before the server exists.
    try (var probe = new ServerSocket(0, 1, InetAddress.getByName("127.0.0.1"))) {
      address = "127.0.0.1:" + probe.getLocalPort();
    }
    var server =
        ServerFactory.createDefault()
            .create(
                List.of(
                    new ExpansionService(options, address),
                    new ArtifactRetrievalService(),
                    new ExternalWorkerService(options)),
                ApiServiceDescriptor.newBuilder().setUrl(address).build());
    System.out.println("Expansion service listening on " + address);
    server.awaitTermination();
  }
}
