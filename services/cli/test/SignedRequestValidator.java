import static java.nio.charset.StandardCharsets.UTF_8;

import java.net.URI;
import java.security.MessageDigest;
import java.util.*;
import javax.crypto.Mac;
import javax.crypto.spec.SecretKeySpec;
import javax.security.auth.callback.*;
import javax.security.auth.login.AppConfigurationEntry;
import org.apache.kafka.common.security.auth.AuthenticateCallbackHandler;
import org.apache.kafka.common.security.oauthbearer.*;

/** Stands in for MSK: takes a token that is a request signed by AWS's Signature Version 4, with one made-up key. */
public class SignedRequestValidator implements AuthenticateCallbackHandler {
  private static final String SECRET_KEY = "made-up-secret-key";
  private static final String REGION = "eu-west-1";

  record Token(String value, Set<String> scope, long lifetimeMs, String principalName, Long startTimeMs)
      implements OAuthBearerToken {}

  @Override
  public void handle(Callback[] callbacks) throws UnsupportedCallbackException {
    for (Callback callback : callbacks) {
      if (!(callback instanceof OAuthBearerValidatorCallback login)) throw new UnsupportedCallbackException(callback);
      if (isSigned(login.tokenValue())) {
        login.token(new Token(login.tokenValue(), Set.of(), System.currentTimeMillis() + 900_000, "role", null));
      } else {
        login.error("invalid_token", null, null);
      }
    }
  }

  private static boolean isSigned(String token) {
    try {
      var query = new TreeMap<String, String>();
      for (String pair : new URI(new String(Base64.getUrlDecoder().decode(token), UTF_8)).getRawQuery().split("&")) {
        query.put(pair.split("=")[0], pair);
      }
      String signature = query.remove("X-Amz-Signature").split("=")[1];
      query.remove("User-Agent");
      String time = query.get("X-Amz-Date").split("=")[1];
      String host = "host:kafka." + REGION + ".amazonaws.com\n";
      String request = String.join("\n", "GET", "/", String.join("&", query.values()), host, "host", sha256(""));
      String scope = String.join("/", time.substring(0, 8), REGION, "kafka-cluster", "aws4_request");
      byte[] key = ("AWS4" + SECRET_KEY).getBytes(UTF_8);
      for (String part : scope.split("/")) key = hmac(key, part);
      byte[] expected = hmac(key, String.join("\n", "AWS4-HMAC-SHA256", time, scope, sha256(request)));
      return signature.equals(HexFormat.of().formatHex(expected));
    } catch (Exception malformed) {
      return false;
    }
  }

  private static String sha256(String text) throws Exception {
    return HexFormat.of().formatHex(MessageDigest.getInstance("SHA-256").digest(text.getBytes(UTF_8)));
  }

  private static byte[] hmac(byte[] key, String text) throws Exception {
    Mac mac = Mac.getInstance("HmacSHA256");
    mac.init(new SecretKeySpec(key, "HmacSHA256"));
    return mac.doFinal(text.getBytes(UTF_8));
  }

  @Override
  public void configure(Map<String, ?> settings, String mechanism, List<AppConfigurationEntry> entries) {}

  @Override
  public void close() {}
}
