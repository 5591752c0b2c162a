import { makeConfig, type ConfigDraft } from '@swervebus/config';
import type { VescSettings } from '@swervebus/messages';
import { expect, test } from 'vitest';
import { checkVescSettings } from './vesc-settings.ts';

const GOOD = {
  timeout_ms: 250,
  timeout_brake_current: 10,
  status_messages: [1, 4, 5],
  app: 'UART',
  min_erpm: 900,
};

test.each<[Partial<VescSettings>, ConfigDraft, string, RegExp]>([
  [{}, {}, 'ok', /^VESC 70, 72: .*brakes with 10 A after 250 ms/],
  [{ timeout_ms: 0 }, {}, 'error', /time-out is off/],
  [{ timeout_ms: 1000 }, {}, 'error', /is long \(1000 ms\)/],
  [{ timeout_ms: 1000 }, { safety: { command_timeout_ms: 900 } }, 'ok', /after 1000 ms/],
  [{ timeout_ms: 1000, wanted_timeout_ms: 1050 }, {}, 'ok', /after 1000 ms/],
  [{ timeout_brake_current: 0 }, {}, 'error', /no brake current/],
  [{ timeout_ms: 20 }, {}, 'warn', /between two commands/],
  [{ app: 'ADC' }, {}, 'warn', /"ADC" can drive the motor/],
  [{ status_messages: [1] }, {}, 'warn', /are off: 4, 5/],
  [{ min_erpm: 300 }, {}, 'ok', /brakes/],
  [{ min_erpm: 300 }, { drive: { below_min_rpm: 'raise' } }, 'warn', /Minimum ERPM is 300/],
  [{ timeout_ms: undefined, problem: 'unknown layout' }, {}, 'warn', /unknown layout/],
])('%j with %j: %s', async (change, draft, level, message) => {
  const read = (id: number) => Promise.resolve({ id, in_config: true, ...GOOD, ...change });
  const findings = await checkVescSettings([72, 70], read, makeConfig(draft));
  expect(findings.at(-1)).toMatchObject({ level, message: expect.stringMatching(message) });
});
