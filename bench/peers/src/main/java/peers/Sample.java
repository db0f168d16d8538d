package peers;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.core.StreamReadFeature;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Instant;
import java.time.LocalDate;

/** The fields of a record that the rules need. NaN is unknown. */
public class Sample {
  private static final JsonFactory JSON =
      JsonFactory.builder().enable(StreamReadFeature.USE_FAST_DOUBLE_PARSER).build();

  public String vehicle;
  public int trip; // a hash of its id, which is enough to see a new trip begin
  public int vehicleClass; // an index into the thresholds
  public long time;
  public double speed = Double.NaN;
  public double limit = Double.NaN;
  public double lon = Double.NaN;
  public double lat = Double.NaN;
  public boolean active; // the engine, an accelerometer or the brake shows activity

  public static Sample parse(byte[] json) {
    Sample sample = new Sample();
    String fleet = "";
    try (JsonParser parser = JSON.createParser(json)) {
      parser.nextToken();
      for (String name; (name = parser.nextFieldName()) != null; ) {
        JsonToken value = parser.nextToken();
        switch (name) {
          case "fleet_id" -> fleet = parser.getText();
          case "vehicle_id" -> sample.vehicle = parser.getText();
          case "trip_id" -> sample.trip = parser.getText().hashCode();
          case "vehicle_type" -> sample.vehicleClass = classOf(parser.getText());
          case "time" -> sample.time = millisOf(parser.getText());
          case "speed" -> sample.speed = parser.getDoubleValue();
          case "speed_limit" -> sample.limit = parser.getDoubleValue();
          case "lon" -> sample.lon = parser.getDoubleValue();
          case "lat" -> sample.lat = parser.getDoubleValue();
          case "rpm" -> sample.active |= parser.getDoubleValue() >= 1000;
          case "accel_x", "accel_y" -> sample.active |= Math.abs(parser.getDoubleValue()) > 1;
          case "brake" -> sample.active |= value == JsonToken.VALUE_TRUE;
          default -> parser.skipChildren();
        }
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    sample.vehicle = fleet + "/" + sample.vehicle;
    return sample;
  }

  private static int classOf(String code) {
    return switch (code.charAt(0)) {
      case '1' -> Rules.BUS;
      case '2' -> Rules.TAXI;
      default -> Rules.TRUCK;
    };
  }

  /** Instant.parse would cost as much as the rest of the record, so the usual form avoids it. */
  private static long millisOf(String text) {
    if (text.length() != "2025-03-03T08:00:00Z".length()) {
      return Instant.parse(text).toEpochMilli();
    }
    long day = LocalDate.of(digits(text, 0, 4), digits(text, 5, 7), digits(text, 8, 10)).toEpochDay();
    return (((day * 24 + digits(text, 11, 13)) * 60 + digits(text, 14, 16)) * 60 + digits(text, 17, 19)) * 1000;
  }

  private static int digits(String text, int from, int to) {
    return Integer.parseInt(text, from, to, 10);
  }
}
