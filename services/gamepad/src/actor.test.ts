// Timing rules on a virtual clock. test/system/gamepad.test.ts runs the same actor on a real broker.
import { OfflineBus } from '@swervebus/bus';
import { makeConfig } from '@swervebus/config';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { gamepadActor } from './actor.ts';
import { AT_REST } from './controls.ts';

const REST = [0, 0, -1, -1];
const AHEAD = [1, 0, -1, -1];

function start(gamepad = {}, link = 'wired') {
  const bus = new OfflineBus(makeConfig({ gamepad }));
  const sent = [];
  const rumbles = [];
  let device;
  bus.add(
    gamepadActor((listener) => ((device = listener), () => {}), 'one'),
    { divert: (name, payload) => sent.push({ name, json: payload && JSON.parse(payload) }) },
  );
  const all = (topic) => sent.filter(({ name }) => name === topic).map(({ json }) => json);
  const pad = {
    all,
    device,
    rumbles,
    plug: () =>
      device.onPlugged({ name: 'Pad', backend: 'hid', link, rumble: async (level) => rumbles.push(level) }),
    wait: (ms) => bus.clock.advance(ms),
    report: (axes = {}, ...held) => device.onControls({ axes: { ...AT_REST.axes, ...axes }, held }),
    hold(axes = {}, ...held) {
      pad.wait(10);
      pad.report(axes, ...held);
    },
    hear: (topic, json, retained) => bus.deliver(topic, Buffer.from(JSON.stringify(json)), retained),
    message: () => all('gamepad/one/state').at(-1).message,
    sticks: () => all('swerve').at(-1)?.data,
    joy: () => all('joy').at(-1),
    state: () => all('gamepad/one/state').at(-1).state,
    estops: () => all('safety/estop').map(({ data }) => data),
  };
  pad.plug();
  return pad;
}

function armed(gamepad, link) {
  const pad = start(gamepad, link);
  pad.hold();
  return pad;
}

describe('the mapping', () => {
  test.each([
    [{ LY: -1 }, AHEAD],
    [{ RX: 1 }, [0, 1, -1, -1]],
    [{ LT: 1 }, [0, 0, 1, -1]],
    [{ RT: 0.55 }, [0, 0, -1, 0]],
    [{ LY: 0.55 }, [-0.5, 0, -1, -1]],
    [{ LY: 0.1, RX: -0.1, LT: 0.1, LX: 1, RY: 1 }, REST],
  ])('%j is %j, at once', (axes, sticks) => {
    const pad = armed();
    pad.hold(axes);
    expect(pad.sticks()).toEqual(sticks);
  });

  test('joy has left and up positive, and the d-pad leaves no stale axis', () => {
    const pad = armed();
    pad.hold({ LX: -1, RY: 1, LT: 1, DX: -1, DY: -1 }, 'Y', 'RB');
    expect(pad.joy()).toMatchObject({
      axes: [1, 0, -1, 0, -1, 1, 1, 1],
      buttons: [0, 0, 0, 1, 0, 1, 0, 0, 0, 0, 0],
    });
    pad.hold({ DY: -1 });
    expect(pad.joy().axes.slice(6)).toEqual([0, 1]);
  });

  test('swerve repeats at 20 Hz and joy at autorepeat_rate, however often the pad repeats itself', () => {
    const pad = armed({ autorepeat_rate: 5 });
    for (let count = 0; count < 100; count++) pad.hold({ LX: (count % 2) / 100 });
    expect([pad.all('swerve').length, pad.all('joy').length]).toEqual([1 + 20, 1 + 5]);
  });

  test('fast changes of a stick are merged, but no press and no stop waits', () => {
    const pad = armed({ coalesce_interval_ms: 8 });
    pad.hold({ LY: -0.55 });
    pad.report({ LY: -1 });
    expect(pad.sticks()[0]).toBe(0.5);
    pad.wait(8);
    expect(pad.sticks()).toEqual(AHEAD);
    pad.report({ LY: -1 }, 'A');
    pad.report({ LY: -1 });
    expect(
      pad
        .all('joy')
        .slice(-2)
        .map(({ buttons }) => buttons[0]),
    ).toEqual([1, 0]);
    pad.report();
    expect(pad.sticks()).toEqual(REST);
  });

  test('a sticky button toggles, and comes unstuck at an e-stop', () => {
    const pad = armed({ sticky_buttons: true });
    const tap = () => (pad.hold({}, 'RB'), pad.hold(), pad.joy().buttons[5]);
    expect([tap(), tap(), tap()]).toEqual([1, 0, 1]);
    pad.hear('safety/state', { estop: true });
    expect(pad.joy().buttons[5]).toBe(0);
  });
});

describe('arming', () => {
  test('a pad that has not reported sends nothing', () => {
    const pad = start();
    pad.wait(500);
    expect([pad.state(), pad.sticks(), pad.joy()]).toEqual(['not-at-rest', undefined, undefined]);
  });

  test('an enable button does nothing while the sticks read full from the start', () => {
    const pad = start();
    pad.hold({ LX: -1, LY: -1, RX: -1, RY: -1 }, 'RB');
    expect(pad.joy()).toMatchObject({ axes: [0, 0, 1, 0, 0, 1, 0, 0], buttons: Array(11).fill(0) });
  });

  test('the dead-man button must be held', () => {
    const pad = armed({ deadman_button: 'LB' });
    pad.hold({ LY: -1 });
    expect([pad.state(), pad.sticks()]).toEqual(['deadman-released', REST]);
    pad.hold({ LY: -1 }, 'LB');
    expect([pad.state(), pad.sticks()]).toEqual(['ready', AHEAD]);
    pad.report({ LY: -1 });
    expect(pad.sticks()).toEqual(REST);
  });

  test('whatever happens, it never drives before it has been at rest since the last plug, gap or e-stop', () => {
    const steps = fc.constantFrom('push', 'push', 'rest', 'replug', 'gap', 'latch', 'release', 'wait');
    fc.assert(
      fc.property(fc.array(steps, { maxLength: 40, size: 'max' }), (script) => {
        const pad = start();
        let [atRest, latched, mayDrive] = [false, false, false];
        for (const step of script) {
          if (['push', 'rest', 'replug'].includes(step)) atRest = step === 'rest';
          if (step === 'push' || step === 'rest') pad.hold({ LY: atRest ? 0 : -1 });
          if (step === 'replug') {
            pad.device.onAbsent('gone');
            pad.plug();
          }
          if (step === 'gap') pad.device.onGap();
          if (step === 'latch' || step === 'release')
            pad.hear('safety/state', { estop: (latched = step === 'latch') });
          pad.wait(step === 'wait' ? 500 : 50);
          mayDrive = atRest || (mayDrive && !latched && step !== 'replug' && step !== 'gap');
          expect(pad.sticks() ?? REST).toEqual(mayDrive && !atRest ? AHEAD : REST);
        }
      }),
      { seed: 5, numRuns: 60 },
    );
  });
});

describe('a lost radio link', () => {
  test.each([
    ['wireless', {}, 3000],
    ['wired', { assume_wireless: true }, 3000],
    ['streaming', {}, 250],
  ])(
    'stops a %s pad %j after %i ms, dead-man and all, and its return does not restart it',
    (link, more, ms) => {
      const pad = armed({ deadman_button: 'LB', ...more }, link);
      pad.hold({ LY: -1 }, 'LB');
      pad.wait(ms - 1);
      expect(pad.sticks()).toEqual(AHEAD);
      pad.wait(51);
      expect([pad.state(), pad.sticks(), pad.joy().buttons[4]]).toEqual(['silent', REST, 0]);
      pad.hold({ LY: -1 }, 'LB');
      expect([pad.state(), pad.sticks()]).toEqual(['not-at-rest', REST]);
    },
  );

  test.each([
    ['wired', { LY: -1 }],
    ['wireless', {}],
  ])('is not suspected of a quiet %s pad at %j', (link, axes) => {
    const pad = armed({}, link);
    pad.hold(axes);
    pad.wait(10_000);
    expect(pad.state()).toBe('ready');
  });
});

describe('the e-stop buttons', () => {
  test('B latches once, and stops the sticks without waiting for the CAN driver', () => {
    const pad = armed();
    pad.hold({ LY: -1 });
    pad.hold({ LY: -1 }, 'B');
    pad.hold({ LY: -1, LX: 1 }, 'B');
    pad.hold({ LY: -1 });
    expect([pad.estops(), pad.sticks()]).toEqual([[true], REST]);
  });

  test('B, still held, latches again after a release by someone else', () => {
    const pad = armed();
    pad.hold({}, 'B');
    for (const estop of [true, false]) pad.hear('safety/state', { estop });
    expect(pad.estops()).toEqual([true, true]);
  });

  test('Menu releases once, after a second', () => {
    const pad = armed();
    pad.hold({}, 'Menu');
    pad.wait(999);
    expect(pad.estops()).toEqual([]);
    pad.wait(3000);
    expect(pad.estops()).toEqual([false]);
  });

  test.each([
    ['let go', (pad) => pad.hold()],
    ['joined by B', (pad) => pad.hold({}, 'B', 'Menu')],
    ['unplugged', (pad) => pad.device.onAbsent('gone')],
    ['overtaken by a new stop', (pad) => pad.hear('safety/state', { estop: true })],
    [
      'down since the pad was plugged in',
      (pad) => (pad.device.onAbsent('gone'), pad.plug(), pad.hold({}, 'Menu')),
    ],
  ])('Menu releases nothing when it is %s', (_, interrupt) => {
    const pad = armed();
    pad.hold({}, 'Menu');
    pad.wait(500);
    interrupt(pad);
    pad.wait(2000);
    expect(pad.estops()).not.toContain(false);
  });
});

test('of a burst of rumble requests, the first and the last reach the pad', async () => {
  const pad = armed();
  for (const intensity of [0.1, 0.2, 0.3]) pad.hear('joy/set_feedback', { type: 1, intensity });
  await expect.poll(() => (pad.wait(50), pad.rumbles), { interval: 1 }).toEqual([0.1, 0.3]);
});

test("a dead instance's retained state is cleared, and a live one's is not", () => {
  const pad = armed();
  pad.hear('gamepad/dead/state', { state: 'ready' });
  for (let second = 0; second < 8; second++) {
    pad.hear('gamepad/live/state', { state: 'none' });
    pad.wait(1000);
  }
  expect([pad.all('gamepad/dead/state'), pad.all('gamepad/live/state')]).toEqual([[''], []]);
});

describe('turbo on the release button', () => {
  function withTurbo(retained = false) {
    const pad = armed();
    pad.hear(
      'teleop/buttons',
      { buttons: [{ key: 'teleop.enable_turbo_button', button: 'Menu' }] },
      retained,
    );
    pad.hear('safety/state', { estop: true });
    return pad;
  }

  test.each([
    [{ LY: -1 }, ['Menu'], []],
    [{}, ['Menu'], []],
    [{ LY: -1 }, ['A', 'LB'], []],
    [{}, ['A', 'LB', 'Menu'], []],
    [{}, ['A', 'LB'], [false]],
  ])('%j with %j held sends %j', (axes, held, estops) => {
    const pad = withTurbo();
    pad.wait(20_000);
    pad.hold(axes, ...held);
    pad.wait(5000);
    expect(pad.estops()).toEqual(estops);
    expect(pad.message()).toContain('to release the e-stop, hold A and LB for 1 s');
  });

  test('is forgotten if only a teleop service that has gone said so', () => {
    const pad = withTurbo(true);
    pad.wait(10_000);
    pad.hold({}, 'Menu');
    pad.wait(1000);
    expect(pad.estops()).toEqual([false]);
  });
});

test('a drifting axis is named, with the setting that covers it', () => {
  const pad = start();
  pad.hold({ LX: 0.12 });
  pad.wait(300);
  expect(pad.message()).toMatch(/let go of LX \(left stick sideways\);.*gamepad.deadzone from 0.1/);
});

test.each([
  [{}, true, /press B; its e-stop is the button marked A$/],
  [{ estop_button: 'A' }, false, /press X$/],
])('with %j, a pad that has not reported is never told to press its e-stop', (settings, swapsAB, message) => {
  const pad = start(settings);
  pad.device.onAbsent('gone');
  pad.device.onPlugged({ name: 'Pad', backend: 'evdev', link: 'wired', swapsAB });
  expect(pad.message()).toMatch(message);
});
