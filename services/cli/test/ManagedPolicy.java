import java.util.Map;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** Refuses the topic settings that managed services are reported to refuse. */
public class ManagedPolicy implements CreateTopicPolicy {
  @Override
  public void validate(RequestMetadata request) {
    if (request.topic().startsWith("__")) return;
    Map<String, String> settings = request.configs();
    if (settings.containsKey("segment.bytes")
        || settings.containsKey("min.cleanable.dirty.ratio")
        || Long.parseLong(settings.getOrDefault("max.message.bytes", "0")) > 8 << 20) {
      throw new PolicyViolationException("This cluster does not allow one of the settings.");
    }
  }

  @Override
  public void configure(Map<String, ?> settings) {}

  @Override
  public void close() {}
}
