import java.io.IOException;
import java.nio.file.Path;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.api.common.serialization.AbstractDeserializationSchema;
import org.apache.flink.api.connector.sink2.Sink;
import org.apache.flink.api.connector.sink2.SinkWriter;
import org.apache.flink.api.connector.sink2.WriterInitContext;
import org.apache.flink.api.java.tuple.Tuple3;
import org.apache.flink.api.java.tuple.Tuple5;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.connector.kafka.source.KafkaSource;
import org.apache.flink.connector.kafka.source.enumerator.initializer.OffsetsInitializer;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.windowing.WindowFunction;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.util.Collector;

/**
 * The benchmark's job on Flink's DataStream API in one JVM, tuned: tuples with Kryo forbidden, object reuse, and
 * incremental aggregation.
 *
 * <p>Arguments: BROKERS INPUT_TOPIC NAME JDBC_URL STATE_DIR rocksdb|heap PARALLELISM
 *
 * <p>Rows go to the table NAME. It reads up to the end offsets that it finds at the start, fires the last windows, and
 * exits.
 */
public class FlinkPeer {
  /** The three parts of a {@link TrackingEvent}. Tuples have Flink's fastest serializer. */
  public static class Event extends Tuple3<String, Integer, Long> {}

  /** Clicks, page views, time spent. */
  public static class Totals extends Tuple3<Integer, Integer, Long> {}

  /** Window start, key, clicks, page views, time spent. */
  public static class Summary extends Tuple5<Long, String, Integer, Integer, Long> {}

  public static void main(String[] args) throws Exception {
    String brokers = args[0], input = args[1], name = args[2], jdbcUrl = args[3];
    SummaryTable.create(jdbcUrl, name);
    KafkaSource<Event> source = KafkaSource.<Event>builder()
        .setBootstrapServers(brokers)
        .setTopics(input)
        .setStartingOffsets(OffsetsInitializer.earliest())
        .setBounded(OffsetsInitializer.latest())
        .setValueOnlyDeserializer(new Parse())
        .setProperty("max.poll.records", "10000")
        .setProperty("max.partition.fetch.bytes", String.valueOf(4 << 20))
        .build();
    WatermarkStrategy<Event> watermarks = WatermarkStrategy.<Event>forBoundedOutOfOrderness(Duration.ofSeconds(2))
        .withTimestampAssigner((event, kafkaTimeMs) -> event.f2);

    Configuration config = configure(Path.of(args[4]).toAbsolutePath(), args[5]);
    var environment = StreamExecutionEnvironment.createLocalEnvironment(Integer.parseInt(args[6]), config);
    environment.fromSource(source, watermarks, input)
        .keyBy(event -> event.f0)
        .window(TumblingEventTimeWindows.of(Duration.ofMinutes(1)))
        .aggregate(new Sum(), new Summarise())
        .sinkTo(new PostgresSink(jdbcUrl, name));
    environment.execute(name);
  }

  static Configuration configure(Path stateDir, String backend) {
    Configuration config = new Configuration();
    List.of("rest.address", "rest.bind-address", "jobmanager.bind-host", "taskmanager.host", "taskmanager.bind-host")
        .forEach(key -> config.setString(key, "127.0.0.1"));
    config.setString("pipeline.object-reuse", "true");
    config.setString("pipeline.generic-types", "false"); // Fail rather than fall back to Kryo.
    config.setString("execution.checkpointing.interval", "5s");
    config.setString("execution.checkpointing.dir", stateDir.resolve("checkpoints").toUri().toString());
    switch (backend) {
      case "heap" -> config.setString("state.backend.type", "hashmap");
      case "rocksdb" -> {
        config.setString("state.backend.type", "rocksdb");
        config.setString("state.backend.rocksdb.localdir", stateDir.resolve("rocksdb").toString());
        config.setString("state.backend.rocksdb.timer-service.factory", "HEAP");
        config.setString("state.backend.rocksdb.use-bloom-filter", "true");
        config.setString("execution.checkpointing.incremental", "true");
        config.setString("taskmanager.memory.managed.size", "1g");
      }
      default -> throw new IllegalArgumentException("Expected rocksdb or heap, not " + backend);
    }
    return config;
  }

  static class Parse extends AbstractDeserializationSchema<Event> {
    @Override
    public Event deserialize(byte[] json) {
      TrackingEvent parsed = TrackingEvent.parse(json);
      Event event = new Event();
      event.setFields(parsed.key(), parsed.packed(), parsed.timeMs());
      return event;
    }
  }

  static class Sum implements AggregateFunction<Event, Totals, Totals> {
    @Override
    public Totals createAccumulator() {
      Totals totals = new Totals();
      totals.setFields(0, 0, 0L);
      return totals;
    }

    @Override
    public Totals add(Event event, Totals totals) {
      if (TrackingEvent.isClick(event.f1)) totals.f0++;
      else totals.f1++;
      totals.f2 += TrackingEvent.timeSpent(event.f1);
      return totals;
    }

    @Override
    public Totals merge(Totals left, Totals right) {
      left.setFields(left.f0 + right.f0, left.f1 + right.f1, left.f2 + right.f2);
      return left;
    }

    @Override
    public Totals getResult(Totals totals) {
      return totals;
    }
  }

  static class Summarise implements WindowFunction<Totals, Summary, String, TimeWindow> {
    @Override
    public void apply(String key, TimeWindow window, Iterable<Totals> result, Collector<Summary> out) {
      Totals totals = result.iterator().next();
      Summary summary = new Summary();
      summary.setFields(window.getStart(), key, totals.f0, totals.f1, totals.f2);
      out.collect(summary);
    }
  }

  record PostgresSink(String jdbcUrl, String table) implements Sink<Summary> {
    @Override
    public SinkWriter<Summary> createWriter(WriterInitContext context) throws IOException {
      return new BatchWriter(new SummaryTable(jdbcUrl, table), new ArrayList<>());
    }
  }

  /** Writes when a batch is full. Flink also calls flush before each checkpoint and at the end of the input. */
  record BatchWriter(SummaryTable table, List<SummaryTable.Row> batch) implements SinkWriter<Summary> {
    static final int BATCH_ROWS = 10_000;

    @Override
    public void write(Summary summary, Context context) throws IOException {
      batch.add(new SummaryTable.Row(summary.f0, summary.f1, summary.f2, summary.f3, summary.f4));
      if (batch.size() == BATCH_ROWS) flush(false);
    }

    @Override
    public void flush(boolean endOfInput) throws IOException {
      table.upsert(batch);
      batch.clear();
    }

    @Override
    public void close() throws SQLException {
      table.close();
    }
  }
}
