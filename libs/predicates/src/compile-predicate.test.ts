import { batchOf, matchingRows } from '../test/rows';
import { compilePredicate } from './compile-predicate';

const batch = batchOf([
  { title: 'Red shoes', items: 1, revenue: 0.1, member: true, query: { a: 1, b: 2 } },
  { title: 'red', items: '9007199254740993', revenue: -2, member: false, query: { a: 2 } },
  { title: 'ΟΔΟΣ—Édition' },
  {},
]);

test.each([
  [{}, [0, 1, 2, 3]],
  [{ title: 'red' }, [1]],
  [{ title: [...'abcdefghij', 'red'] }, [1]],
  [{ not: { title: 'red' } }, [0, 2, 3]],
  [{ title: { lt: 'a' } }, [0]],
  [{ title: { startsWith: 'red' } }, [1]],
  [{ title: { contains: 'ed' } }, [0, 1]],
  [{ title: { contains: 'red"' } }, []],
  [{ title: { words: 'SHOES, red' } }, [0]],
  [{ title: { words: 'shoe' } }, []],
  [{ title: { words: 'édition οδος' } }, [2]],
  [{ title: { exists: false } }, [3]],
  [{ items: ['9007199254740993', 5] }, [1]],
  [{ items: { gte: 1, lte: '9007199254740992' } }, [0]],
  [{ revenue: { lt: 0.1 } }, [1]],
  [{ member: false }, [1]],
  [{ 'query.a': 2 }, [1]],
  [{ 'query.constructor': { exists: true } }, []],
  [{ or: [{ member: true }, { query: { exists: false } }] }, [0, 2, 3]],
  [{ member: true, items: 2 }, []],
])('%j holds for the rows %j', (json, rows) => {
  expect(matchingRows(json, batch)).toEqual(rows);
});

test('no predicate lets every row through', () => {
  expect(compilePredicate(undefined, batch)(3)).toBe(true);
});
