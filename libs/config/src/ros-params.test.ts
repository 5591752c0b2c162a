import { expect, test } from 'vitest';
import * as z from 'zod';
import { checkParams, formatProblem, matchesNode, nodeParams, parseRosParams } from './index.ts';

test('a map that is repeated is merged, with a warning, and y stays a key', () => {
  const params = parseRosParams(
    'teleop:\n  ros__parameters:\n    axis_linear:\n      x: 1\n    axis_linear:\n      y: 6\n    axis_linear.z: 2',
    'f',
  );
  expect(nodeParams(params, 'teleop').values).toEqual({ axis_linear: { x: 1, y: 6, z: 2 } });
  expect(params.warnings).toMatchObject([{ line: 5, key: 'teleop.ros__parameters.axis_linear' }]);
});

test.each([
  ['n:\n  ros__parameters:\n    a: {x: 1}\n    a: {x: 2}', /f:4: .*a.x: is 2 here but 1 on line 3/],
  ['n:\n  ros_parameters:\n    a: 1', /f:2: .*did you mean "ros__parameters"/],
  ['n:\n  ros__parameters:\n  a: 1', /f:3: n.a: a parameter must be indented/],
  ['ros__parameters:\n  a: 1', /f:1: .*below a node's name/],
  ['n:\n  ros__parameters: 1', /f:2: .*must hold lines/],
  ['# nothing', /has no "ros__parameters"/],
])('%j is refused', (text, cause) => {
  expect(() => parseRosParams(text, 'f')).toThrow(cause);
});

test.each([
  ['/**', '/a', true],
  ['/**', '/a/b/c', true],
  ['/*', '/a', true],
  ['/*', '/a/b', false],
  ['/**/b', '/b', true],
  ['/**/b', '/x/y/b', true],
  ['/**/b', '/b/c', false],
  ['/a/*/c', '/a/b/c', true],
  ['/a/*/c', '/a/c', false],
  ['/b', '/a/b', false],
])('%s against %s is %s', (pattern, node, matches) => {
  expect(matchesNode(pattern, node)).toBe(matches);
});

test('later blocks and later files win, and each key keeps its own place', () => {
  const first = parseRosParams(
    '/**:\n  ros__parameters: {a: 1, b: 1, c: 1}\narm:\n  n:\n    ros__parameters: {b: 2}',
    'first',
  );
  const second = parseRosParams('/arm/n:\n  ros__parameters:\n    c: 3', 'second');
  const node = nodeParams([first, second], 'n', 'arm');
  expect(node.values).toEqual({ a: 1, b: 2, c: 3 });
  expect(nodeParams([first, second], 'n').values).toEqual({ a: 1, b: 1, c: 1 });
  const { errors } = checkParams(node, z.object({ b: z.boolean(), c: z.boolean() }));
  expect(errors).toMatchObject([
    { file: 'first', line: 5, key: 'b' },
    { file: 'second', line: 3, key: 'c' },
  ]);
});

test.each([z.object, z.strictObject])(
  'unknown parameters are listed one by one, and the rest is read',
  (object) => {
    const schema = object({
      rate: z.number(),
      frame: z.string(),
      limits: object({ max: z.number() }).optional(),
    });
    const text =
      'n:\n  ros__parameters:\n    rate: 50\n    frame: 12\n    limits.max: 1\n    limits.mxa: 2\n    qos: {a: 1, b: 2}';
    const { value, unknown } = checkParams(nodeParams(parseRosParams(text, 'f'), 'n'), schema);
    expect(value).toEqual({ rate: 50, frame: '12', limits: { max: 1 } });
    expect(unknown.map(formatProblem)).toEqual([
      'f:6: limits.mxa: has no effect on /n; did you mean "max"?',
      'f:7: qos.a: has no effect on /n',
      'f:7: qos.b: has no effect on /n',
    ]);
  },
);

test('a required parameter that is missing is reported at its node', () => {
  const node = nodeParams(parseRosParams('\nn:\n  ros__parameters:\n    a: .NAN', 'f'), 'n');
  expect(node.values.a).toBeNaN();
  expect(checkParams(node, z.object({ joints: z.array(z.string()) })).errors.map(formatProblem)).toEqual([
    'f:3: joints: is missing; it must be a list, such as [a, b]',
  ]);
});
