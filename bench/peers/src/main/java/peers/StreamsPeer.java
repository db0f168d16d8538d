package peers;

import java.nio.ByteBuffer;
import java.util.Properties;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.common.utils.Bytes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StreamsConfig;
import org.apache.kafka.streams.Topology;
import org.apache.kafka.streams.processor.api.Processor;
import org.apache.kafka.streams.processor.api.ProcessorContext;
import org.apache.kafka.streams.processor.api.Record;
import org.apache.kafka.streams.state.KeyValueStore;
import org.apache.kafka.streams.state.Stores;

/** The job on Kafka Streams: heap stores with a changelog behind the record cache, at least once. */
public final class StreamsPeer {
  private StreamsPeer() {}

  public static void main(String[] args) throws InterruptedException {
    Run run = Run.of(args);
    Topology topology = new Topology()
        .addSource("records", run.input())
        .addProcessor("judge", Judge::new, "records")
        .addStateStore(Stores.keyValueStoreBuilder(
            Stores.inMemoryKeyValueStore("vehicles"), Serdes.Bytes(), Serdes.ByteArray()).withCachingEnabled(), "judge")
        .addStateStore(Stores.keyValueStoreBuilder(
            Stores.inMemoryKeyValueStore("counts"), Serdes.Long(), Serdes.ByteArray()).withCachingEnabled(), "judge")
        .addSink("offences", run.output(), "judge");

    Properties settings = new Properties();
    settings.put(StreamsConfig.APPLICATION_ID_CONFIG, run.group());
    settings.put(StreamsConfig.BOOTSTRAP_SERVERS_CONFIG, run.brokers());
    settings.put(StreamsConfig.STATE_DIR_CONFIG, run.dir());
    settings.put(StreamsConfig.NUM_STREAM_THREADS_CONFIG, Run.THREADS);
    settings.put(StreamsConfig.DEFAULT_KEY_SERDE_CLASS_CONFIG, Serdes.BytesSerde.class);
    settings.put(StreamsConfig.DEFAULT_VALUE_SERDE_CLASS_CONFIG, Serdes.ByteArraySerde.class);
    // Room for every vehicle, so that the changelog gets one entry for each in a commit.
    settings.put(StreamsConfig.STATESTORE_CACHE_MAX_BYTES_CONFIG, 100 << 20);

    try (KafkaStreams streams = new KafkaStreams(topology, settings)) {
      streams.setStateListener((now, before) -> {
        if (now == KafkaStreams.State.ERROR) {
          Runtime.getRuntime().halt(1);
        }
      });
      streams.start();
      run.reportUntilDone();
    }
  }

  private static final class Judge implements Processor<Bytes, byte[], Bytes, byte[]>, Rules.Sink {
    private ProcessorContext<Bytes, byte[]> context;
    private KeyValueStore<Bytes, byte[]> vehicles;
    private KeyValueStore<Long, byte[]> counts; // this partition's share
    private Record<Bytes, byte[]> current;

    @Override
    public void init(ProcessorContext<Bytes, byte[]> context) {
      this.context = context;
      vehicles = context.getStateStore("vehicles");
      counts = context.getStateStore("counts");
    }

    @Override
    public void process(Record<Bytes, byte[]> record) {
      current = record;
      byte[] stored = vehicles.get(record.key());
      Rules.State state = stored == null ? new Rules.State() : Rules.State.fromBytes(stored);
      Rules.apply(state, Sample.parse(record.value()), this);
      vehicles.put(record.key(), state.toBytes());
      Run.PROCESSED.increment();
    }

    @Override
    public void offence(byte[] json) {
      context.forward(current.withValue(json));
    }

    @Override
    public void count(long cellHour, int records, int offences) {
      byte[] stored = counts.get(cellHour);
      ByteBuffer old = ByteBuffer.wrap(stored == null ? new byte[16] : stored);
      counts.put(cellHour, ByteBuffer.allocate(16).putLong(old.getLong() + records).putLong(old.getLong() + offences).array());
    }
  }
}
