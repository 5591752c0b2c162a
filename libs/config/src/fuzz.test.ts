import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { FileError, nodeParams, parseConfig, parseRosParams } from './index.ts';
import { parseUrdf } from './urdf/index.ts';

const RUNS = { seed: 8, numRuns: Number(process.env.FUZZ_RUNS ?? 300) };

const CONFIG = `${readFileSync(join(import.meta.dirname, '../../../config/rover.yaml'), 'utf8').replace(/ *#.*/g, '')}
can.motors: [&arm {id: 80, max_rpm: 5}, {<<: *arm, id: 81}]`;
const PARAMS =
  '/**:\n  ros__parameters: &a\n    a.b: [1, 2]\n    a: {c: "x"}\nns:\n  n:\n    ros__parameters:\n      <<: *a\n';
const URDF = `<?xml version="1.0"?><!-- c --><robot name="r"><link name="a"/><link name="b"/>
<joint name="j" type="revolute"><parent link="a"/><child link="b"/><axis xyz="0 0 1"/><limit upper="1"/></joint>
<ros2_control name="c" type="system"><hardware><plugin>p</plugin></hardware><joint name="j">
<state_interface name="position"><param name="min">1</param></state_interface></joint></ros2_control></robot>`;

const PIECES = [
  ...'{}[]:,-?&*!|>#"\'%@`.\t\n <>/=;\\\0é'.split(''),
  ...': |- |? |&a |*a|<<: |---\n|!!binary |!!set |!!omap |!!pairs |!!timestamp |%YAML 1.1\n---\n|.nan|1e999|null|__proto__|toString'.split(
    '|',
  ),
  ...'<!--|-->|<![CDATA[|]]>|<?|<!DOCTYPE r>|&#0;|&#x110000;|&x;|${|xmlns:a="" |a:b |</joint>|<link name="a"/>'.split(
    '|',
  ),
];

/** A good file with a few pieces cut out and others put in. */
const damaged = (text: string) =>
  fc
    .array(fc.tuple(fc.noBias(fc.nat(text.length)), fc.nat(8), fc.constantFrom('', ...PIECES)), {
      maxLength: 4,
    })
    .map((edits) =>
      edits.reduce((all, [at, cut, piece]) => all.slice(0, at) + piece + all.slice(at + cut), text),
    );

test.each([
  ['config', parseConfig, CONFIG],
  ['parameter file', parseRosParams, PARAMS],
  ['URDF', parseUrdf, URDF],
] as const)('a damaged %s is read, or refused at a line that it has', (_, parse, good) => {
  parse(good, 'f');
  const noise = fc.array(fc.constantFrom(...PIECES), { maxLength: 20 }).map((pieces) => pieces.join(''));
  fc.assert(
    fc.property(fc.oneof({ arbitrary: damaged(good), weight: 4 }, noise), (text) => {
      try {
        parse(text, 'f');
      } catch (error) {
        if (!(error instanceof FileError)) throw error;
        for (const { line = 1, message } of error.problems) {
          expect(line >= 1 && line <= text.split('\n').length, `line ${line}`).toBe(true);
          expect(message).not.toMatch(/undefined|\[object/);
        }
      }
    }),
    RUNS,
  );
});

test('whatever a YAML writer makes of some parameters reads back the same', () => {
  const name = fc.stringMatching(/^[a-z][a-z_0-9]{0,6}$/);
  const scalar = fc.oneof(fc.integer(), fc.double({ noNaN: true }), fc.boolean(), fc.string());
  const values = fc.dictionary(name, fc.oneof(scalar, fc.array(scalar), fc.dictionary(name, scalar)));
  fc.assert(
    fc.property(values, fc.constantFrom('block', 'flow'), (ros__parameters, collectionStyle) => {
      const text = stringify({ n: { ros__parameters } }, { collectionStyle });
      expect(nodeParams(parseRosParams(text, 'f'), 'n').values).toEqual(ros__parameters);
    }),
    RUNS,
  );
});

const laughs = Array.from({ length: 12 }, (_, n) => `a${n + 1}: &a${n + 1} [${`*a${n},`.repeat(9)}]`).join(
  '\n',
);

// Without its limit, each of these would take hours or overflow the stack.
test.each([
  ['aliases that multiply', parseConfig, `a0: &a0 x\n${laughs}`, /more than 50000 values/],
  [
    'aliases of a long text',
    parseConfig,
    `a: &a ${'x'.repeat(100_000)}\nb: [${'*a,'.repeat(999)}]`,
    /50000 values/,
  ],
  ['an alias inside its own anchor', parseConfig, 'a: &a [*a]', /nested more than 32/],
  ['deep brackets', parseConfig, '['.repeat(200_000), /nested more than 32/],
  ['deep dashes', parseConfig, '- '.repeat(100_000), /nested more than 32/],
  ['a deep dotted key', parseConfig, `? ${'a.'.repeat(100_000)}a\n: 1`, /nested more than 32/],
  ['deep elements', parseUrdf, '<a>'.repeat(300_000), /nested more than 32/],
  ['many elements', parseUrdf, `<robot>${'<a/>'.repeat(200_000)}</robot>`, /more than 30000 elements/],
  ['many attributes', parseUrdf, `<robot ${'a="" '.repeat(100_000)}/>`, /more than 100 attributes/],
  ['an endless tag', parseUrdf, `<${'a'.repeat(1_000_000)}`, /closing >/],
  ['a huge URDF', parseUrdf, ' '.repeat(2_000_000), /larger than the limit of 1024 KiB/],
] as const)('a stated limit stops %s', (_, parse, text, limit) => {
  expect(() => parse(text, 'f')).toThrow(limit);
});
