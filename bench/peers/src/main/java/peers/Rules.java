package peers;

import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.time.Instant;

/** The speed rules of ktsa-2015, the idle filter and the hourly counts, for both peers. */
public final class Rules {
  static final int TRUCK = 0, BUS = 1, TAXI = 2;
  private static final int NONE = 0, QS = 1, RA = 2, SS = 3, RD = 4;
  private static final String[] KINDS = {"", "QS", "RA", "SS", "RD"};
  /** In km/h per second, by kind and class. */
  private static final double[][] THRESHOLDS = {{}, {6, 8, 10}, {5, 6, 8}, {8, 9, 14}, {8, 9, 14}};
  private static final double CELLS_PER_DEGREE = 50;

  /** Takes what the rules find. */
  public interface Sink {
    void offence(byte[] json);

    /** Adds to the counts of one grid cell in one hour. */
    void count(long cellHour, int records, int offences);
  }

  /** What is remembered of a vehicle. */
  public static class State {
    public int trip;
    public long time;
    public double speed;
    public int changeKind; // of the open QS, RA, SS or RD
    public int changeHits;
    public long changeStart;
    public int speedingHits;
    public long speedingStart;
    public boolean speedingLong;
    // Counts are passed on when the vehicle leaves the cell or the hour, not for each record.
    public long cellHour;
    public int records;
    public int offences;

    byte[] toBytes() {
      return ByteBuffer.allocate(65).putInt(trip).putLong(time).putDouble(speed)
          .putInt(changeKind).putInt(changeHits).putLong(changeStart)
          .putInt(speedingHits).putLong(speedingStart).put((byte) (speedingLong ? 1 : 0))
          .putLong(cellHour).putInt(records).putInt(offences).array();
    }

    static State fromBytes(byte[] bytes) {
      ByteBuffer in = ByteBuffer.wrap(bytes);
      State state = new State();
      state.trip = in.getInt();
      state.time = in.getLong();
      state.speed = in.getDouble();
      state.changeKind = in.getInt();
      state.changeHits = in.getInt();
      state.changeStart = in.getLong();
      state.speedingHits = in.getInt();
      state.speedingStart = in.getLong();
      state.speedingLong = in.get() != 0;
      state.cellHour = in.getLong();
      state.records = in.getInt();
      state.offences = in.getInt();
      return state;
    }
  }

  private Rules() {}

  public static void apply(State state, Sample sample, Sink sink) {
    if (sample.time <= state.time) {
      return;
    }
    double seconds = (sample.time - state.time) / 1000.0;
    boolean joined = sample.trip == state.trip && seconds <= 15;
    count(state, sample, sink);
    judgeChange(state, sample, joined && seconds <= 2 ? kindOfStep(state.speed, sample, seconds) : NONE, sink);
    judgeSpeeding(state, sample, joined, sink);
    state.trip = sample.trip;
    state.time = sample.time;
    state.speed = sample.speed;
  }

  private static void count(State state, Sample sample, Sink sink) {
    long column = (long) ((sample.lon + 180) * CELLS_PER_DEGREE);
    long row = (long) ((sample.lat + 90) * CELLS_PER_DEGREE);
    long cellHour = sample.time / 3_600_000 << 32 | column << 16 | row;
    if (cellHour != state.cellHour) {
      if (state.records + state.offences > 0) {
        sink.count(state.cellHour, state.records, state.offences);
      }
      state.cellHour = cellHour;
      state.records = state.offences = 0;
    }
    if (sample.speed != 0 || sample.active) {
      state.records++;
    }
  }

  private static int kindOfStep(double before, Sample sample, double seconds) {
    double change = sample.speed - before;
    int kind = change > 0 ? (before < 6 ? QS : RA) : (sample.speed < 6 ? SS : RD);
    double rate = Math.abs(change) / seconds;
    return rate >= THRESHOLDS[kind][sample.vehicleClass] && rate <= 40 ? kind : NONE;
  }

  private static void judgeChange(State state, Sample sample, int kind, Sink sink) {
    if (kind != state.changeKind) {
      if (state.changeKind != NONE) {
        publish(state, sample, KINDS[state.changeKind], state.changeStart, state.time, state.changeHits, sink);
      }
      state.changeKind = kind;
      state.changeStart = sample.time;
      state.changeHits = 0;
    }
    state.changeHits++;
  }

  private static void judgeSpeeding(State state, Sample sample, boolean joined, Sink sink) {
    boolean hit = sample.speed > sample.limit + 20;
    if (state.speedingHits > 0 && !(hit && joined)) {
      publish(state, sample, "OS", state.speedingStart, state.time, state.speedingHits, sink);
      state.speedingHits = 0;
      state.speedingLong = false;
    }
    if (hit && state.speedingHits++ == 0) {
      state.speedingStart = sample.time;
    }
    if (hit && !state.speedingLong && sample.time - state.speedingStart >= 180_000) {
      state.speedingLong = true;
      publish(state, sample, "LOS", state.speedingStart, sample.time, state.speedingHits, sink);
    }
  }

  private static void publish(State state, Sample sample, String kind, long start, long end, int hits, Sink sink) {
    state.offences++;
    String[] ids = sample.vehicle.split("/", 2); // simulated ids need no escaping
    String json = "{\"kind\":\"" + kind + "\",\"fleet_id\":\"" + ids[0] + "\",\"vehicle_id\":\"" + ids[1]
        + "\",\"start\":\"" + Instant.ofEpochMilli(start) + "\",\"end\":\"" + Instant.ofEpochMilli(end)
        + "\",\"hits\":" + hits + "}";
    sink.offence(json.getBytes(StandardCharsets.UTF_8));
  }
}
