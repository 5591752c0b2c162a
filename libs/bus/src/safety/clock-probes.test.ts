import { makeConfig } from '@swervebus/config';
import { topics } from '@swervebus/messages';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ActorContext } from '../actor/actor-context.ts';
import { memoryStore, silentLogger, VirtualClock } from '../index.ts';

/** chrony's fastest slew. */
const SLEW = 1 / 12;
const LIMIT_MS = 100;

/** A clock that gains `rate` between two times. */
const slewed = (rate, from, to) => (now) => now + rate * Math.min(Math.max(0, now - from), to - from);

/** A sender and a receiver, each with its own clock, on a link that keeps order. Each command holds its true time. */
function run({ sender = (now) => now, receiver = (now) => now, up = () => 1, down = () => 1, ...options }) {
  const { answers = true, isSending = () => true, untilMs = 20_000 } = options;
  const time = new VirtualClock();
  const hosts = {};
  const errors = [];
  const add = (name, peer, read, delay) => {
    let lastArrival = 0;
    const send = (topic, payload) => {
      if (topic.name === 'errors') errors.push(JSON.parse(payload).cause);
      lastArrival = Math.max(lastArrival + 1e-6, time.now() + delay(time.now()));
      time.after(lastArrival - time.now(), () =>
        hosts[peer].deliver(topic.name, Buffer.from(payload), false),
      );
    };
    hosts[name] = new ActorContext(
      { name },
      {
        config: makeConfig(),
        clock: {
          now: () => read(time.now()),
          wall: () => 0,
          after: (ms, then) => time.after(Math.max(ms, 1), then),
        },
        log: silentLogger,
        store: memoryStore(),
        transport: {
          source: () => `${name}@here#1`,
          role: () => 'active',
          caughtUp: () => true,
          send,
          subscribe() {},
          unsubscribe() {},
        },
      },
    );
  };
  add('pad', 'ik', (now) => sender(now) + 3_600_000, up);
  add('ik', 'pad', receiver, down);
  if (answers) hosts.pad.answerClockProbes();
  hosts.ik.probeClocks();

  const obeyed = [];
  let sent = 0;
  hosts.ik.on(topics.canMsg, ({ data }) => obeyed.push({ at: time.now(), ageMs: time.now() - Number(data) }));
  for (let now = 0; now < untilMs; now += 50) {
    time.advanceTo(now);
    if (!isSending(now)) continue;
    sent++;
    hosts.pad.publish(topics.canMsg, { data: String(now) });
  }
  time.advanceTo(untilMs);
  return { obeyed, sent, errors, oldestMs: Math.max(...obeyed.map(({ ageMs }) => ageMs)) };
}

const SLEWS = ['sender', 'receiver'].flatMap((who) => [SLEW, -SLEW].map((rate) => [who, rate]));

test.each(SLEWS)("no command is lost while the %s's clock slews by %d", (who, rate) => {
  const { obeyed, sent } = run({ [who]: slewed(rate, 2000, 12_000) });
  expect(obeyed).toHaveLength(sent);
});

test.each(SLEWS)(
  "after a silence in which the %s's clock slewed by %d, only a held-up command is lost",
  (who, rate) => {
    const setup = { [who]: slewed(rate, 2000, 12_000), isSending: (now) => now < 1000 || now >= 15_000 };
    const { obeyed, sent } = run(setup);
    expect(obeyed).toHaveLength(sent);
    expect(run({ ...setup, up: (now) => (now < 15_000 ? 1 : 150) }).oldestMs).toBeLessThan(2);
  },
);

test.each(SLEWS)("a backlog is not obeyed in the middle of a slew of the %s's clock by %d", (who, rate) => {
  const up = (now) => (now > 6000 && now < 10_000 ? 10_000 - now : 1);
  const { obeyed, oldestMs } = run({ [who]: slewed(rate, 2000, 18_000), up });
  expect(oldestMs).toBeLessThanOrEqual(LIMIT_MS + 10);
  expect(obeyed.find(({ at }) => at >= 10_000).at).toBeLessThan(10_200);
});

test('a queue that grows as slowly as a clock slews is not taken for one', () => {
  const { obeyed, oldestMs } = run({ up: (now) => 1 + Math.min(300, now * 0.02) });
  expect(oldestMs).toBeLessThan(LIMIT_MS + 5);
  expect(obeyed.at(-1).at).toBeLessThan(6000);
});

test('whatever the link does around a renewal, nothing late is obeyed, and a quick link drives again', () => {
  const delays = fc.array(fc.oneof(fc.integer({ min: 1, max: 40 }), fc.nat(600)), {
    minLength: 30,
    maxLength: 30,
  });
  fc.assert(
    fc.property(delays, delays, fc.integer({ min: 500, max: 6000 }), (ups, downs, slewMs) => {
      const by = (list) => (now) => (now < 500 ? 1 : (list[Math.floor(now / 200)] ?? 1));
      const sender = slewed(-SLEW, 500, 500 + slewMs);
      const { obeyed, oldestMs } = run({ sender, up: by(ups), down: by(downs), untilMs: 8000 });
      expect(oldestMs).toBeLessThan(LIMIT_MS + 3);
      expect(obeyed.filter(({ at }) => at > 7500)).toHaveLength(10);
    }),
    { seed: 5, numRuns: 40 },
  );
});

test('a sender that answers no probe is told what to do', () => {
  const { errors } = run({ sender: slewed(-SLEW, 2000, 6000), answers: false });
  expect(errors.at(-1)).toMatch(/must answer clock\/pad@here\/probe, or start again with a new meta.source/);
});
