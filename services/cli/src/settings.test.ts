import { databaseUrl } from './settings';

test.each(['12/secret', '12?secret', '12#secret', 'se/cret'])(
  'the unescaped password %s is refused unseen',
  (password) => {
    expect(() => databaseUrl({ databaseUrl: `postgres://ann:${password}@db/shop` })).toThrow(
      new Error('The password in DATABASE_URL has a /, ? or #. Write these as %2F, %3F and %23.'),
    );
  },
);

test.each([
  'postgres://ann:12%2Fsecret@db:5432/shop',
  'postgres://db:5432/shop?user=ann@example.com',
  'postgresql:///shop?host=/run/postgresql',
])('%s is taken as it is', (url) => expect(databaseUrl({ databaseUrl: url })).toBe(url));
