import java.io.IOException;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.PreparedStatement;
import java.sql.SQLException;
import java.util.List;

/** The Postgres table of both peers. A batch of rows is one statement, with one array for each column. */
final class SummaryTable implements AutoCloseable {
  /** The key is "uuid|session_id". */
  record Row(long windowStartMs, String key, long clicks, long pageViews, long timeSpent) {}

  private static final String CREATE = """
      create table %s (
        window_start timestamptz, uuid text, session_id text, clicks bigint, page_views bigint, time_spent bigint,
        primary key (window_start, uuid, session_id))""";

  private static final String UPSERT = """
      insert into %s
      select to_timestamp(start_ms / 1000), uuid, session_id, clicks, page_views, time_spent
      from unnest(?::bigint[], ?::text[], ?::text[], ?::bigint[], ?::bigint[], ?::bigint[])
        as batch (start_ms, uuid, session_id, clicks, page_views, time_spent)
      on conflict (window_start, uuid, session_id) do update
      set clicks = excluded.clicks, page_views = excluded.page_views, time_spent = excluded.time_spent""";

  private final Connection postgres;
  private final PreparedStatement upsert;

  static void create(String jdbcUrl, String table) throws SQLException {
    try (Connection postgres = DriverManager.getConnection(jdbcUrl)) {
      postgres.createStatement().execute(CREATE.formatted(table));
    }
  }

  SummaryTable(String jdbcUrl, String table) throws IOException {
    try {
      postgres = DriverManager.getConnection(jdbcUrl);
      upsert = postgres.prepareStatement(UPSERT.formatted(table));
    } catch (SQLException error) {
      throw new IOException(error);
    }
  }

  /** No two of the rows may have the same window and key. */
  void upsert(List<Row> rows) throws IOException {
    int size = rows.size();
    if (size == 0) return;
    long[] startsMs = new long[size], clicks = new long[size], pageViews = new long[size], timeSpent = new long[size];
    String[] uuids = new String[size], sessionIds = new String[size];
    for (int index = 0; index < size; index++) {
      Row row = rows.get(index);
      int bar = row.key().indexOf('|');
      startsMs[index] = row.windowStartMs();
      uuids[index] = row.key().substring(0, bar);
      sessionIds[index] = row.key().substring(bar + 1);
      clicks[index] = row.clicks();
      pageViews[index] = row.pageViews();
      timeSpent[index] = row.timeSpent();
    }
    try {
      Object[] columns = {startsMs, uuids, sessionIds, clicks, pageViews, timeSpent};
      for (int column = 0; column < columns.length; column++) upsert.setObject(column + 1, columns[column]);
      upsert.execute();
    } catch (SQLException error) {
      throw new IOException(error);
    }
  }

  @Override
  public void close() throws SQLException {
    postgres.close();
  }
}
