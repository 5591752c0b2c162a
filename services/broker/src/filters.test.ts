import fc from 'fast-check';
import { expect, test } from 'vitest';
import { covers, FilterTree } from './filters.ts';

// From MQTT 3.1.1, section 4.7.
test.each([
  ['sport/tennis/player1/#', 'sport/tennis/player1', true],
  ['sport/tennis/player1/#', 'sport/tennis/player1/score/wimbledon', true],
  ['sport/tennis/+', 'sport/tennis/player1/ranking', false],
  ['sport/+', 'sport', false],
  ['sport/+', 'sport/', true],
  ['+/+', '/finance', true],
  ['+', '/finance', false],
  ['#', '$SYS/monitor/Clients', false],
  ['+/monitor/Clients', '$SYS/monitor/Clients', false],
  ['$SYS/monitor/+', '$SYS/monitor/Clients', true],
])('%s on %s: %s', (filter, topic, expected) => {
  expect(covers(filter.split('/'), topic.split('/'))).toBe(expected);
});

test('the tree finds just the filters that cover a topic, and forgets those that are deleted', () => {
  const levels = (...names: string[]) =>
    fc.array(fc.constantFrom('a', '', '$s', ...names), { minLength: 1, maxLength: 3 });
  const filter = fc
    .tuple(levels('+', '+'), fc.boolean())
    .map(([start, open]) => (open ? [...start.slice(1), '#'] : start));
  const property = fc.property(fc.array(filter, { size: 'medium' }), levels(), (filters, topic) => {
    const tree = new FilterTree<number>();
    filters.forEach((each, index) => tree.add(each, index));
    filters.forEach((each, index) => index % 3 === 0 && tree.delete(each, index));
    const expected = filters.flatMap((each, index) => (index % 3 !== 0 && covers(each, topic) ? index : []));
    expect(tree.find(topic).toSorted((a, b) => a - b)).toEqual(expected);
  });
  fc.assert(property, { seed: 1 });
});
