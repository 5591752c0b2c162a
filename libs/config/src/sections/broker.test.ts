import { expect, test } from 'vitest';
import { TopicFilter, whyForeignPage } from './broker.ts';

test.each([
  [undefined, 'anything.example.com', true],
  ['http://localhost:8080', 'localhost:9001', true],
  ['http://192.168.1.20:8080', '192.168.1.20:9001', true],
  ['http://[::1]:8080', '[::1]:9001', true],
  ['http://rover.local:8080', 'ROVER.local:9001', true],
  ['http://rover', 'rover:9001', true],
  ['http://192.168.1.66', '192.168.1.20:9001', false],
  ['http://localhost.example.com', 'localhost.example.com:9001', false],
  ['http://127.0.0.1.example.com', '127.0.0.1.example.com:9001', false],
  ['http://localhost:8080', undefined, false],
  ['file://', '', false],
  ['', 'localhost', false],
])('a page from %s that connects to %s passes: %s', (origin, host, passes) => {
  expect(whyForeignPage({ origin, host }, [], true) === undefined).toBe(passes);
});

test.each([
  ['localhost', true],
  ['rover.localhost', true],
  ['127.0.0.2', true],
  ['[::1]', true],
  ['stranger.local', false],
  ['stranger', false],
  ['notlocalhost', false],
  ['127.example.com', false],
  ['192.168.1.20', false],
  ['0.0.0.0', false],
])('where no login is asked, a page on %s passes: %s', (host, passes) => {
  expect(whyForeignPage({ origin: `http://${host}`, host }, [], false) === undefined).toBe(passes);
});

test.each([
  ['#', true],
  ['arm/+/+/state', true],
  ['arm/#', true],
  ['arm/#/state', false],
  ['arm+', false],
  ['/arm', false],
  ['', false],
])('%j is a topic filter: %s', (filter, valid) => {
  expect(TopicFilter.safeParse(filter).success).toBe(valid);
});
