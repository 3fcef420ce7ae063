import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import java.io.IOException;
import java.io.UncheckedIOException;

/**
 * An event, cut down to what crosses the shuffle.
 *
 * @param key "uuid|session_id"
 * @param packed time_spent * 2, plus 1 for a click
 */
record TrackingEvent(String key, int packed, long timeMs) {
  private static final JsonFactory JSON = new JsonFactory();

  /** A streaming parse: it builds no tree, and makes no string of a field that the job does not use. */
  static TrackingEvent parse(byte[] json) {
    String uuid = null, sessionId = null, kind = null;
    int timeSpent = 0;
    long timeMs = 0;
    try (JsonParser parser = JSON.createParser(json)) {
      parser.nextToken();
      while (parser.nextToken() == JsonToken.FIELD_NAME) {
        String field = parser.currentName();
        parser.nextToken();
        switch (field) {
          case "uuid" -> uuid = parser.getText();
          case "session_id" -> sessionId = parser.getText();
          case "event" -> kind = parser.getText();
          case "time_spent" -> timeSpent = parser.getIntValue();
          case "timestamp" -> timeMs = parser.getLongValue();
          default -> parser.skipChildren();
        }
      }
    } catch (IOException error) {
      throw new UncheckedIOException(error);
    }
    return new TrackingEvent(uuid + "|" + sessionId, timeSpent << 1 | ("click".equals(kind) ? 1 : 0), timeMs);
  }

  static boolean isClick(int packed) {
    return (packed & 1) == 1;
  }

  static int timeSpent(int packed) {
    return packed >> 1;
  }
}
