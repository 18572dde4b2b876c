import { expect, it } from 'vitest';
import { KeptToken } from '../../src/api/kept-token.js';

it.each([
  [3600, 0, 3570],
  [3600, 600, 3000],
  [20, 0, 10],
  [100, 600, 50],
  [undefined, 0, 60],
])('keeps a token of %s s, of which %s s must be left, for %s s', async (life, minTtl, kept) => {
  let [now, loads] = [0, 0];
  const token = new KeptToken(
    async () => ({ value: `${++loads}`, expiresAt: life && now + life }),
    () => now,
    minTtl,
  );
  const at = (time) => ((now = time), Promise.all([token.get(), token.get()]));
  expect(
    [await at(0), await at(kept), await at(kept + 1)]
      .flat()
      .map((it) => it.value)
      .join(),
  ).toBe('1,1,1,1,2,2');
});
