import { decode, topics } from '@swervebus/messages';
import { expect, it } from 'vitest';
import { jsonOfTyped } from './typed-payload.ts';

const FORWARD = { linear: { x: 0.4, y: 0 } };

it.each([
  [topics.cmdVel, '{"linear":{"x":0.4}}', FORWARD],
  [topics.cmdVel, '{linear: {x: 0.4}}', FORWARD],
  [topics.cmdVel, "{'linear': {'x': .4}}", FORWARD],
  [topics.cmdVel, 'linear:\r\n  x: 4e-1\r\n  y: 0.\r\nangular:\r\n  z: 0.0\r\n---\r\n', FORWARD],
  [topics.cmdVel, '{header: auto, twist: {linear: {x: 0.4}}}', { twist: FORWARD }],
  [topics.cmdVel, '{header: {stamp: now, frame_id: base}, twist: {linear: {x: 0.4}}}', { twist: FORWARD }],
  [topics.commands, 'data:\n- 0.5\n- -1', { data: [0.5, -1] }],
  [topics.canMsg, '70 CAN_PACKET_SET_RPM 3000.0 float', { data: '70 CAN_PACKET_SET_RPM 3000.0 float' }],
  [topics.canMsg, "data: '70 CAN_PACKET_SET_RPM 0.0 float'", { data: '70 CAN_PACKET_SET_RPM 0.0 float' }],
  [topics.estop, 'data: True', { data: true }],
  [topics.estop, '{data: false}', { data: false }],
  [topics.estop, '{data:false', { data: true }],
  [topics.estop, 'stop', { data: true }],
])('reads what people type: %#', (topic, typed, message) => {
  expect(decode(topic, jsonOfTyped(topic, typed)).message).toMatchObject(message);
});

it.each([
  ['{linear: {x:0.4}}', /put ": " after a key/],
  ['{linear: {x: 0,4}}', /with a point and no comma/],
  ['{linear: {x: .inf}}', /expected number/],
  ['{lineer: {x: 0.4}}', /unknown field "lineer"/],
])('refuses %s', (typed, cause) => {
  expect(() => decode(topics.cmdVel, jsonOfTyped(topics.cmdVel, typed))).toThrow(cause);
});
