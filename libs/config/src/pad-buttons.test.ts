import { JOY_BUTTONS } from '@swervebus/messages';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseConfig } from './load.ts';
import { releaseHold, takeoverHold, teleopButtons } from './pad-buttons.ts';

const read = (draft) => parseConfig(JSON.stringify(draft), 'rover.yaml');

test.each([
  [
    { teleop: { enabled: true, enable_turbo_button: 7 } },
    'teleop.enable_turbo_button',
    /release_button.*hold A and LB/,
  ],
  [{ teleop: { enabled: true, enable_button: 1 } }, 'teleop.enable_button', /estop_button.*hold Menu/],
  [
    { teleop: { enabled: true }, gamepad: { release_button: 'RB' } },
    'gamepad.release_button',
    /teleop.enable_button/,
  ],
  [{ drive: { buttons: { x_lock: 7 } } }, 'drive.buttons.x_lock', /release_button.*hold A and LB/],
  [
    { gamepad: { estop_button: 'Y', release_button: 'none' } },
    'gamepad.estop_button',
    /field_oriented.*e-stop, run `swervebus/,
  ],
])('%j opens, with a warning that names the way to release', (draft, key, message) => {
  expect(read(draft).warnings).toMatchObject([{ key, message: expect.stringMatching(message) }]);
});

test.each([
  {},
  { gamepad: { estop_button: 'RB' } },
  { teleop: { enabled: true }, gamepad: { deadman_button: 'RB' } },
])('%j has no warning', (draft) => {
  expect(read(draft).warnings).toEqual([]);
});

test('whatever the buttons, the pad can release, and with none that has another use', () => {
  const index = fc.integer({ min: -1, max: 11 });
  const three = fc.shuffledSubarray([...JOY_BUTTONS], { minLength: 3, maxLength: 3 });
  fc.assert(
    fc.property(three, fc.tuple(index, index, index, index), ([stop, release, deadman], indexes) => {
      const [enable_button, enable_turbo_button, x_lock, field_oriented] = indexes;
      const { config } = read({
        gamepad: { estop_button: stop, release_button: release, deadman_button: deadman },
        teleop: { enabled: true, enable_button, enable_turbo_button },
        drive: { buttons: { x_lock, field_oriented } },
      });
      const used = [stop, deadman, ...indexes.map((each) => JOY_BUTTONS[each])];
      const { buttons } = releaseHold(config, teleopButtons(config.teleop));
      expect(buttons.filter((button) => !used.includes(button))).toHaveLength(used.includes(release) ? 2 : 1);
      expect(
        takeoverHold(config.gamepad).buttons.filter((each) => each !== stop && each !== release),
      ).toHaveLength(3);
    }),
    { seed: 3, numRuns: 100 },
  );
});
