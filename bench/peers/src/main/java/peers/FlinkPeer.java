package peers;

import java.time.Duration;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.serialization.AbstractDeserializationSchema;
import org.apache.flink.api.common.serialization.SerializationSchema;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.java.tuple.Tuple3;
import org.apache.flink.configuration.CheckpointingOptions;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.configuration.JobManagerOptions;
import org.apache.flink.configuration.PipelineOptions;
import org.apache.flink.configuration.RestOptions;
import org.apache.flink.configuration.RestartStrategyOptions;
import org.apache.flink.configuration.StateBackendOptions;
import org.apache.flink.configuration.TaskManagerOptions;
import org.apache.flink.connector.base.DeliveryGuarantee;
import org.apache.flink.connector.kafka.sink.KafkaRecordSerializationSchema;
import org.apache.flink.connector.kafka.sink.KafkaSink;
import org.apache.flink.connector.kafka.source.KafkaSource;
import org.apache.flink.connector.kafka.source.enumerator.initializer.OffsetsInitializer;
import org.apache.flink.core.execution.JobClient;
import org.apache.flink.streaming.api.datastream.SingleOutputStreamOperator;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.KeyedProcessFunction;
import org.apache.flink.streaming.api.functions.sink.v2.DiscardingSink;
import org.apache.flink.util.Collector;
import org.apache.flink.util.OutputTag;

/** The job on Flink, in one JVM: heap state, checkpoints to disk, outputs at least once. */
public final class FlinkPeer {
  private static final OutputTag<Tuple3<Long, Long, Long>> COUNTS = new OutputTag<>("counts") {};

  private FlinkPeer() {}

  public static void main(String[] args) throws Exception {
    Run run = Run.of(args);
    Configuration settings = new Configuration()
        .set(StateBackendOptions.STATE_BACKEND, "hashmap")
        .set(CheckpointingOptions.CHECKPOINTING_INTERVAL, Duration.ofSeconds(30))
        .set(CheckpointingOptions.CHECKPOINTS_DIRECTORY, "file://" + run.dir())
        .set(RestartStrategyOptions.RESTART_STRATEGY, "none")
        .set(PipelineOptions.OBJECT_REUSE, true)
        // Fail rather than fall back on Kryo, which would be unfairly slow.
        .set(PipelineOptions.GENERIC_TYPES, false)
        .set(RestOptions.BIND_ADDRESS, "127.0.0.1")
        .set(JobManagerOptions.BIND_HOST, "127.0.0.1")
        .set(TaskManagerOptions.BIND_HOST, "127.0.0.1");
    StreamExecutionEnvironment flink = StreamExecutionEnvironment.createLocalEnvironment(Run.THREADS, settings);

    KafkaSource<Sample> records = KafkaSource.<Sample>builder()
        .setBootstrapServers(run.brokers()).setTopics(run.input()).setGroupId(run.group())
        .setStartingOffsets(OffsetsInitializer.earliest()).setBounded(OffsetsInitializer.latest())
        .setValueOnlyDeserializer(new Parser()).build();
    KafkaSink<byte[]> offences = KafkaSink.<byte[]>builder()
        .setBootstrapServers(run.brokers()).setDeliveryGuarantee(DeliveryGuarantee.AT_LEAST_ONCE)
        .setRecordSerializer(KafkaRecordSerializationSchema.<byte[]>builder()
            .setTopic(run.output()).setValueSerializationSchema(new Unchanged()).build())
        .build();

    SingleOutputStreamOperator<byte[]> judged = flink.fromSource(records, WatermarkStrategy.noWatermarks(), "records")
        .keyBy(sample -> sample.vehicle).process(new Judge());
    judged.sinkTo(offences);
    judged.getSideOutput(COUNTS).keyBy(count -> count.f0)
        .reduce((a, b) -> Tuple3.of(a.f0, a.f1 + b.f1, a.f2 + b.f2)).sinkTo(new DiscardingSink<>());

    JobClient job = flink.executeAsync("offences");
    var finished = job.getJobExecutionResult().whenComplete((result, failure) -> {
      if (failure != null) {
        failure.printStackTrace();
        Runtime.getRuntime().halt(1);
      }
    });
    run.reportUntilDone();
    finished.get();
    System.exit(0);
  }

  private static final class Parser extends AbstractDeserializationSchema<Sample> {
    @Override
    public Sample deserialize(byte[] json) {
      return Sample.parse(json);
    }
  }

  private static final class Unchanged implements SerializationSchema<byte[]> {
    @Override
    public byte[] serialize(byte[] json) {
      return json;
    }
  }

  private static final class Judge extends KeyedProcessFunction<String, Sample, byte[]> implements Rules.Sink {
    private transient ValueState<Rules.State> vehicle;
    private transient Context context;
    private transient Collector<byte[]> out;

    @Override
    public void open(OpenContext ignored) {
      vehicle = getRuntimeContext().getState(new ValueStateDescriptor<>("vehicle", Rules.State.class));
    }

    @Override
    public void processElement(Sample sample, Context context, Collector<byte[]> out) throws Exception {
      this.context = context;
      this.out = out;
      Rules.State state = vehicle.value();
      if (state == null) {
        state = new Rules.State();
      }
      Rules.apply(state, sample, this);
      vehicle.update(state);
      Run.PROCESSED.increment();
    }

    @Override
    public void offence(byte[] json) {
      out.collect(json);
    }

    @Override
    public void count(long cellHour, int records, int offences) {
      context.output(COUNTS, Tuple3.of(cellHour, (long) records, (long) offences));
    }
  }
}
