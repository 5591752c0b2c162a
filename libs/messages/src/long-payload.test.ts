import fc from 'fast-check';
import { expect, it } from 'vitest';
import * as z from 'zod';
import { splitPayload } from './long-payload.ts';
import { decode } from './payload.ts';
import { topics } from './table.ts';

const PATH = ['goal', 'points'];

function read(text: string, item: z.ZodType = z.unknown()) {
  const steps = splitPayload(Buffer.from(text), PATH);
  let next = steps.next();
  while (!next.done) next = steps.next();
  const { rest, longList } = next.value;
  const message = JSON.parse(Buffer.from(rest).toString());
  if (longList) message.goal.points = [...longList.items(item)];
  expect(longList?.length ?? message.goal.points.length).toBe(message.goal.points.length);
  return message;
}

it('reads in parts what JSON.parse reads whole', () => {
  const tricky = fc.string({ unit: fc.constantFrom('"', '\\', ']', '[', '{', '}', ',', ':', 'é', 'points') });
  const value = fc.oneof(tricky, fc.jsonValue({ maxDepth: 2 }), fc.record({ points: fc.array(tricky) }));
  const property = fc.property(
    value,
    fc.array(value),
    fc.nat(60),
    fc.nat(2),
    (other, items, copies, indent) => {
      const points = Array.from({ length: copies }, () => items).flat();
      const text = JSON.stringify(
        { points: [other], goal: { before: other, points, after: other }, other },
        null,
        indent,
      );
      expect(read(text)).toEqual(JSON.parse(text));
    },
  );
  fc.assert(property, { seed: 3, numRuns: 60 });
});

const many = '1,'.repeat(20_000);
it.each([
  [`{"goal":{"points":[${many}"x"]}}`, 'goal.points[20000]', /expected number/],
  [`{"goal":{"points":[${many}]}}`, /^goal.points\[\d+\]$/, /not JSON/],
  [`{"goal":{"points":[${many}1`, 'goal.points', /ends inside this list/],
  [`{"goal":{"points":[1,[${many}1]]}}`, 'goal.points[1]', /the limit is 16384/],
  [`{"goal":{"points":[1,2],"points":[3]}}`, 'goal.points', /twice/],
  [`{"goal":{"pionts":[${many}1]}}`, '', /over 16384 bytes .* outside goal.points/],
])('names what it refuses: %#', (text, field, cause) => {
  const refusal = {
    field: typeof field === 'string' ? field : expect.stringMatching(field),
    message: expect.stringMatching(cause),
  };
  expect(() => read(text, z.number())).toThrow(expect.objectContaining(refusal));
});

it('looks no further than the first wrong item of a long message', () => {
  let looks = 0;
  const item = z.preprocess((value) => (looks++, value), z.string());
  const topic = { ...topics.commands, maxBytes: 1e6, schema: z.strictObject({ data: z.array(item) }) };
  expect(() => decode(topic, `{"data":[${many}1]}`)).toThrow(expect.objectContaining({ field: 'data[0]' }));
  expect(looks).toBeLessThan(5);
});
