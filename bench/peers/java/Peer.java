import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.beam.sdk.Pipeline;
import org.apache.beam.sdk.PipelineResult;
import org.apache.beam.sdk.coders.AtomicCoder;
import org.apache.beam.sdk.coders.BooleanCoder;
import org.apache.beam.sdk.coders.DoubleCoder;
import org.apache.beam.sdk.coders.KvCoder;
import org.apache.beam.sdk.coders.StringUtf8Coder;
import org.apache.beam.sdk.coders.VarIntCoder;
import org.apache.beam.sdk.coders.VarLongCoder;
import org.apache.beam.sdk.io.TextIO;
import org.apache.beam.sdk.options.PipelineOptionsFactory;
import org.apache.beam.sdk.options.StreamingOptions;
import org.apache.beam.sdk.state.StateSpec;
import org.apache.beam.sdk.state.StateSpecs;
import org.apache.beam.sdk.state.ValueState;
import org.apache.beam.sdk.transforms.Count;
import org.apache.beam.sdk.transforms.DoFn;
import org.apache.beam.sdk.transforms.GroupByKey;
import org.apache.beam.sdk.transforms.Impulse;
import org.apache.beam.sdk.transforms.MapElements;
import org.apache.beam.sdk.transforms.ParDo;
import org.apache.beam.sdk.values.KV;
import org.apache.beam.sdk.values.PCollection;
import org.apache.beam.sdk.values.TypeDescriptors;

/** The benchmark's workloads in Beam's Java SDK. */
@SuppressWarnings("serial")
public final class Peer {
  private static final Pattern WORD = Pattern.compile("[A-Za-z']+");
  private static final List<String> COUNTRIES = List.of("Chile", "Germany", "Japan", "Kenya");

  private Peer() {}

  /** The flags that every SDK's program takes. */
  public interface Options extends StreamingOptions {
    String getWorkload();

    void setWorkload(String value);

    String getInput();

    void setInput(String value);

    String getOutput();

    void setOutput(String value);

    int getSize();

    void setSize(int value);

    int getKeys();

    void setKeys(int value);
  }

  /** The record that is grouped. */
  public static final class Purchase {
    public long id;
    public String user;
    public double amount;
    public String country;
    public boolean paid;
  }

  /** Unlike a schema, this leaves the runner with bytes that it need not decode. */
  static final class PurchaseCoder extends AtomicCoder<Purchase> {
    @Override
    public void encode(Purchase purchase, OutputStream stream) throws IOException {
      VarLongCoder.of().encode(purchase.id, stream);
      StringUtf8Coder.of().encode(purchase.user, stream);
      DoubleCoder.of().encode(purchase.amount, stream);
      StringUtf8Coder.of().encode(purchase.country, stream);
      BooleanCoder.of().encode(purchase.paid, stream);
    }

    @Override
    public Purchase decode(InputStream stream) throws IOException {
      var purchase = new Purchase();
      purchase.id = VarLongCoder.of().decode(stream);
      purchase.user = StringUtf8Coder.of().decode(stream);
      purchase.amount = DoubleCoder.of().decode(stream);
      purchase.country = StringUtf8Coder.of().decode(stream);
      purchase.paid = BooleanCoder.of().decode(stream);
      return purchase;
    }
  }

  static final class Words extends DoFn<String, String> {
    @ProcessElement
    public void process(@Element String line, OutputReceiver<String> words) {
      for (Matcher found = WORD.matcher(line); found.find(); ) {
        words.output(found.group());
      }
    }
  }

  static final class Purchases extends DoFn<byte[], KV<String, Purchase>> {
    private final int size;
    private final int keys;

    Purchases(Options options) {
      size = options.getSize();
      keys = options.getKeys();
    }

    @ProcessElement
    public void process(OutputReceiver<KV<String, Purchase>> purchases) {
      for (int id = 0; id < size; id++) {
        var purchase = new Purchase();
        purchase.id = id;
        purchase.user = "user" + id % keys;
        purchase.amount = id % 1000 / 4.0;
        purchase.country = COUNTRIES.get(id % 4);
        purchase.paid = id % 3 == 0;
        purchases.output(KV.of(purchase.user, purchase));
      }
    }
  }

  static final class Summarize extends DoFn<KV<String, Iterable<Purchase>>, String> {
    @ProcessElement
    public void process(@Element KV<String, Iterable<Purchase>> group, OutputReceiver<String> lines) {
      long count = 0;
      long checksum = 0;
      for (Purchase each : group.getValue()) {
        count++;
        checksum += each.id + (long) (each.amount * 4) + each.user.length() + each.country.length();
        checksum += each.paid ? 1 : 0;
      }
      lines.output(group.getKey() + " " + count + " " + checksum);
    }
  }

  static final class Pairs extends DoFn<byte[], KV<String, Integer>> {
    private final int size;
    private final int keys;

    Pairs(Options options) {
      size = options.getSize();
      keys = options.getKeys();
    }

    @ProcessElement
    public void process(OutputReceiver<KV<String, Integer>> pairs) {
      for (int id = 0; id < size; id++) {
        pairs.output(KV.of("user" + id % keys, id));
      }
    }
  }

  static final class RunningCount extends DoFn<KV<String, Integer>, String> {
    @StateId("seen")
    private final StateSpec<ValueState<Integer>> seenSpec = StateSpecs.value(VarIntCoder.of());

    @ProcessElement
    public void process(
        @Element KV<String, Integer> pair,
        @AlwaysFetched @StateId("seen") ValueState<Integer> seen,
        OutputReceiver<String> lines) {
      Integer before = seen.read();
      int count = before == null ? 1 : before + 1;
      seen.write(count);
      lines.output(pair.getKey() + " " + count);
    }
  }

  static final class Append extends DoFn<String, Void> {
    private final String path;
    private final StringBuilder lines = new StringBuilder();

    Append(String path) {
      this.path = path;
    }

    @ProcessElement
    public void process(@Element String line) {
      lines.append(line).append('\n');
    }

    @FinishBundle
    public void finish() throws IOException {
      Files.writeString(Path.of(path), lines, StandardOpenOption.CREATE, StandardOpenOption.APPEND);
      lines.setLength(0);
    }
  }

  private static PCollection<String> results(Pipeline pipeline, Options options) {
    var toLines = MapElements.into(TypeDescriptors.strings());
    return switch (options.getWorkload()) {
      case "wordcount" -> pipeline
          .apply(TextIO.read().from(options.getInput()))
          .apply(ParDo.of(new Words()))
          .apply(Count.perElement())
          .apply(toLines.via((KV<String, Long> count) -> count.getKey() + " " + count.getValue()));
      case "group" -> pipeline
          .apply(Impulse.create())
          .apply(ParDo.of(new Purchases(options)))
          .setCoder(KvCoder.of(StringUtf8Coder.of(), new PurchaseCoder()))
          .apply(GroupByKey.create())
          .apply(ParDo.of(new Summarize()));
      case "state" -> pipeline
          .apply(Impulse.create())
          .apply(ParDo.of(new Pairs(options)))
          .apply(ParDo.of(new RunningCount()));
      default -> pipeline.apply(Impulse.create()).apply(toLines.via((byte[] impulse) -> "done"));
    };
  }

  /** Runs the workload that the flags name. */
  public static void main(String[] flags) {
    var options = PipelineOptionsFactory.fromArgs(flags).as(Options.class);
    var pipeline = Pipeline.create(options);
    results(pipeline, options).apply(ParDo.of(new Append(options.getOutput())));
    System.exit(pipeline.run().waitUntilFinish() == PipelineResult.State.DONE ? 0 : 1);
  }
}
