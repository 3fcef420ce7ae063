import static java.util.Map.entry;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.sql.SQLException;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.apache.kafka.common.serialization.Serde;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.common.serialization.StringDeserializer;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.KeyValue;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.StreamsConfig;
import org.apache.kafka.streams.Topology;
import org.apache.kafka.streams.kstream.Consumed;
import org.apache.kafka.streams.kstream.Grouped;
import org.apache.kafka.streams.kstream.Materialized;
import org.apache.kafka.streams.kstream.Produced;
import org.apache.kafka.streams.kstream.TimeWindows;
import org.apache.kafka.streams.state.Stores;
import org.apache.kafka.streams.state.WindowBytesStoreSupplier;

/**
 * The benchmark's job on Kafka Streams, tuned: compact binary values, a large cache, lz4, and a sink that keeps only
 * the latest totals of each row in a batch.
 *
 * <p>Arguments: BROKERS INPUT_TOPIC NAME JDBC_URL STATE_DIR rocksdb|memory THREADS
 *
 * <p>The topic NAME-summary must exist. Rows go to the table NAME. It runs until it is stopped.
 */
public class StreamsPeer {
  static final Duration WINDOW = Duration.ofMinutes(1);
  /** Repartitioning reorders a backlog. With the ten seconds of benchmark.yaml, punctual events would be dropped. */
  static final Duration GRACE = Duration.ofMinutes(10);

  // A row's totals are two ints and a long, at these positions.
  static final int CLICKS = 0, PAGE_VIEWS = 4, TIME_SPENT = 8, TOTALS_BYTES = 16;

  public static void main(String[] args) throws IOException, SQLException {
    String brokers = args[0], input = args[1], name = args[2], jdbcUrl = args[3], stateDir = args[4];
    String summaryTopic = name + "-summary";
    StreamsConfig config = new StreamsConfig(Map.ofEntries(
        entry("bootstrap.servers", brokers),
        entry("application.id", name),
        entry("state.dir", stateDir),
        entry("num.stream.threads", args[6]),
        entry("processing.guarantee", "exactly_once_v2"),
        entry("commit.interval.ms", 5_000),
        entry("statestore.cache.max.bytes", 256 << 20),
        entry("producer.transaction.timeout.ms", 120_000),
        entry("producer.compression.type", "lz4"),
        entry("producer.batch.size", 256 << 10),
        entry("producer.linger.ms", 50),
        entry("consumer.max.poll.records", 10_000),
        entry("consumer.max.partition.fetch.bytes", 4 << 20)));
    new KafkaStreams(topology(input, summaryTopic, store(args[5])), config).start();

    SummaryTable.create(jdbcUrl, name);
    try (var table = new SummaryTable(jdbcUrl, name)) {
      sink(brokers, summaryTopic, table);
    }
  }

  static WindowBytesStoreSupplier store(String kind) {
    return switch (kind) {
      case "rocksdb" -> Stores.persistentTimestampedWindowStore("totals", WINDOW.plus(GRACE), WINDOW, false);
      case "memory" -> Stores.inMemoryWindowStore("totals", WINDOW.plus(GRACE), WINDOW, false);
      default -> throw new IllegalArgumentException("Expected rocksdb or memory, not " + kind);
    };
  }

  static Topology topology(String input, String summaryTopic, WindowBytesStoreSupplier store) {
    Serde<TrackingEvent> events = Serdes.serdeFrom(
        (topic, event) -> {
          throw new UnsupportedOperationException("Events are only read.");
        },
        (topic, json) -> TrackingEvent.parse(json));
    var byEventTime = Consumed.with(Serdes.ByteArray(), events)
        .withTimestampExtractor((record, partitionTimeMs) -> ((TrackingEvent) record.value()).timeMs());
    var totals = Materialized.<String, byte[]>as(store).withKeySerde(Serdes.String()).withValueSerde(Serdes.ByteArray());

    StreamsBuilder builder = new StreamsBuilder();
    builder.stream(input, byEventTime)
        .map((key, event) -> KeyValue.pair(event.key(), event.packed()))
        .groupByKey(Grouped.with(Serdes.String(), Serdes.Integer()))
        .windowedBy(TimeWindows.ofSizeAndGrace(WINDOW, GRACE))
        .aggregate(() -> new byte[TOTALS_BYTES], StreamsPeer::add, totals)
        .toStream((windowed, value) -> windowed.key() + "|" + windowed.window().start())
        .to(summaryTopic, Produced.with(Serdes.String(), Serdes.ByteArray()));
    return builder.build();
  }

  static byte[] add(String key, Integer packed, byte[] totals) {
    ByteBuffer next = ByteBuffer.wrap(totals.clone());
    int counter = TrackingEvent.isClick(packed) ? CLICKS : PAGE_VIEWS;
    next.putInt(counter, next.getInt(counter) + 1);
    next.putLong(TIME_SPENT, next.getLong(TIME_SPENT) + TrackingEvent.timeSpent(packed));
    return next.array();
  }

  static void sink(String brokers, String summaryTopic, SummaryTable table) throws IOException {
    Map<String, Object> config = Map.of(
        "bootstrap.servers", brokers,
        "isolation.level", "read_committed",
        "auto.offset.reset", "earliest",
        "max.poll.records", 100_000,
        "max.partition.fetch.bytes", 8 << 20);
    try (var consumer = new KafkaConsumer<>(config, new StringDeserializer(), new ByteArrayDeserializer())) {
      consumer.assign(consumer.partitionsFor(summaryTopic).stream()
          .map(info -> new TopicPartition(info.topic(), info.partition()))
          .toList());
      while (true) {
        Map<String, byte[]> latest = new HashMap<>();
        consumer.poll(Duration.ofMillis(200)).forEach(record -> latest.put(record.key(), record.value()));
        table.upsert(latest.entrySet().stream().map(change -> toRow(change.getKey(), change.getValue())).toList());
      }
    }
  }

  static SummaryTable.Row toRow(String keyAndWindow, byte[] value) {
    int bar = keyAndWindow.lastIndexOf('|');
    ByteBuffer totals = ByteBuffer.wrap(value);
    return new SummaryTable.Row(
        Long.parseLong(keyAndWindow.substring(bar + 1)),
        keyAndWindow.substring(0, bar),
        totals.getInt(CLICKS),
        totals.getInt(PAGE_VIEWS),
        totals.getLong(TIME_SPENT));
  }
}
