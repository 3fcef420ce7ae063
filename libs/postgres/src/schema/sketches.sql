-- The functions for sketches, made in a pipeline's schema with its first. libs/aggregates/src/sketches has the formats, and
-- computes the same numbers. No body calls another of these, so none depends on the search path.

-- A histogram is a rising bigint[] of bucket * 2^48 + count. 281474976710655 is the mask of the count.

create function _histogram_merge(stored bigint[], added bigint[]) returns bigint[]
language plpgsql immutable parallel safe as $$
declare
  -- This copy stays flat while the other is changed in place, and so can be searched without being copied each time.
  original bigint[] := stored || '{}'::bigint[];
  fresh bigint[] := '{}';
  entry bigint;
  place integer;
begin
  if stored is null or added is null then return coalesce(stored, added); end if;
  foreach entry in array added loop
    place := width_bucket(entry | 281474976710655, original);
    if stored[place] >> 48 = entry >> 48 then
      stored[place] := stored[place] + (entry & 281474976710655);
    else
      fresh := fresh || entry;
    end if;
  end loop;
  if fresh = '{}' then return stored; end if;
  return array(select unnest(stored || fresh) order by 1);
end $$;

-- A roll-up only joins histograms end to end, and adds up their buckets each time that it has gathered 4,096 more.
create function _histogram_gather(gathered bigint[], added bigint[]) returns bigint[]
language plpgsql immutable strict parallel safe as $$
begin
  if (cardinality(gathered) + cardinality(added)) / 4096 = cardinality(gathered) / 4096 then return gathered || added; end if;
  return array(select (entry >> 48 << 48) + sum(entry & 281474976710655)::bigint
               from unnest(gathered || added) as entry group by entry >> 48);
end $$;

create function _histogram_pack(gathered bigint[]) returns bigint[]
language plpgsql immutable strict parallel safe as $$
begin
  return array(select (entry >> 48 << 48) + sum(entry & 281474976710655)::bigint
               from unnest(gathered) as entry group by entry >> 48 order by entry >> 48);
end $$;

create aggregate histogram_sum(bigint[]) (
  sfunc = _histogram_gather, stype = bigint[], sspace = 32768, combinefunc = _histogram_gather, finalfunc = _histogram_pack,
  parallel = safe
);
comment on aggregate histogram_sum(bigint[]) is 'Merges the sketches of a percentile or median over rows.';

create function percentile(histogram bigint[], fraction float8) returns numeric
language plpgsql immutable strict parallel safe as $$
declare
  entry bigint;
  rank bigint := 0;
begin
  if fraction not between 0 and 1 then
    raise 'The fraction % is not from 0 to 1. For the 95th percentile, write 0.95.', fraction using errcode = '22003';
  end if;
  foreach entry in array histogram loop rank := rank + (entry & 281474976710655); end loop;
  rank := ceil(fraction * rank);
  foreach entry in array histogram loop
    rank := rank - (entry & 281474976710655);
    if rank <= 0 then return trim_scale(((entry >> 48) % 1000 || 'e' || abs(entry >> 48) / 1000 - 8)::numeric); end if;
  end loop;
  return null;
end $$;
comment on function percentile(bigint[], float8) is 'Within 1% of percentile_disc(fraction) of the values in a sketch.';

-- A bitmap is a bit(49152) of 24 levels by 2,048 columns. It merges with the built-in | and bit_or.

-- The number of values that would be expected to set as many bits, by Newton's method.
create function distinct_count(bitmap bit) returns bigint
language plpgsql immutable parallel safe as $$
declare
  ones float8 := coalesce(bit_count(bitmap), 0);
  estimate float8;
  expected float8;
  slope float8;
  rate float8;
  unset float8;
begin
  if ones < 30 then return ones; end if;
  estimate := greatest(ones, 0.7::float8 * 2048 * (2 ^ (ones / 2048) - 1));
  for attempt in 1..20 loop
    expected := 0;
    slope := 0;
    rate := 1::float8 / 2048;
    for level in 1..24 loop
      if level < 24 then rate := rate / 2; end if;
      unset := exp(-least(estimate * rate, 600));
      expected := expected + 2048 * (1 - unset);
      slope := slope + 2048 * rate * unset;
    end loop;
    estimate := estimate + (ones - expected) / slope;
    exit when abs(ones - expected) < 0.1;
  end loop;
  return round(estimate);
end $$;
comment on function distinct_count(bit) is 'Estimates the number of distinct values in a sketch. Merge sketches with bit_or.';
