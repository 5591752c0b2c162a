import { countsPerTurn, setupSpeeds, wheelsOf, type Wheel } from '@swervebus/config';
import { LONGEST_PROVEN_TIMEOUT_MS, requests, VESC_SETTINGS_TIMEOUT_MS } from '@swervebus/messages';
import type { SetupMove, SetupView } from '@swervebus/messages';
import { nameOf, reading, signOf, whyNotDone, type Session, type Step } from '../step.ts';

/** Turns of the wheel: long enough to reach for the pad. */
const LONGEST_RUN_TURNS = 20;
const BRAKING_MS = 2000;

/** Proves the e-stop, and each drive VESC's own time-out. */
export const stops: Step = {
  id: 'stops',
  label: 'Stops',
  stance: 'lifted',
  rolls: true,
  async run(session) {
    const notes = [await proveEstop(session)];
    for (const wheel of wheelsOf(session.draft)) notes.push(await proveTimeout(session, wheel));
    return { notes };
  },
};

function speeds({ bench }: Session, wheels: readonly Wheel[]): SetupView['readings'] {
  return wheels.map(({ corner, drive: { id } }) => {
    const erpm = bench.hears(id) ? Math.abs(bench.read(id).erpm) : undefined;
    return reading(`VESC ${id} ${corner}`, erpm === undefined ? 'silent' : `${erpm} ERPM`, Boolean(erpm));
  });
}

async function proveEstop(session: Session): Promise<string> {
  const { context, dialogue, bench, draft } = session;
  const wheels = wheelsOf(draft);
  const { slow } = setupSpeeds(draft);
  const move: SetupMove = {
    type: 'roll',
    steer: [],
    drive: wheels.map(({ drive }) => ({ id: drive.id, erpm: signOf(drive) * slow })),
    counts: LONGEST_RUN_TURNS * countsPerTurn(draft),
  };
  const readings = (): SetupView['readings'] => speeds(session, wheels);
  for (let doubt: string | undefined; ;) {
    await awaitRelease(session);
    const press = bench.nextPress();
    await dialogue.ask({
      state: 'prove-estop',
      title: 'Prove the e-stop',
      text: "Hold the button, and all wheels roll slowly forward. While they do, press the pad's e-stop: B, unless you have moved it. With no pad, use any other e-stop.",
      doubt,
      gesture: 'ahead',
      holds: [{ id: 'run', label: 'Run the wheels', move }],
      readings,
      until: () => press() && 'ended',
    });
    const [report, endedAt] = [press(), context.now()];
    const wereTurning = report?.at_end?.every(({ erpm }) => Math.abs(erpm) > slow / 2);
    const { choice } = await dialogue.ask({
      state: 'busy',
      title: 'Braking',
      text: 'The wheels should stand at once.',
      readings,
      until: () => (bench.isStill ? 'still' : context.now() - endedAt > BRAKING_MS ? 'turning' : undefined),
    });
    const by = bench.safety?.estop_by ?? '';
    if (report?.end !== 'stopped' || !bench.safety?.estop) doubt = `No e-stop came. ${whyNotDone(report)}`;
    else if (!wereTurning) doubt = 'The wheels were not all turning yet, so that proves nothing.';
    else if (choice === 'turning')
      doubt = 'A wheel kept turning after the e-stop. Do not put the rover down.';
    else {
      await awaitRelease(session);
      return by.startsWith('gamepad')
        ? "The pad's e-stop stopped the wheels"
        : `The e-stop from ${by.replace(/[@#].*/, '')} stopped the wheels. The pad's is NOT proven`;
    }
  }
}

async function awaitRelease({ dialogue, bench }: Session): Promise<void> {
  if (!bench.safety?.estop) return;
  await dialogue.ask({
    state: 'release-estop',
    title: 'Release the e-stop',
    text: 'Hold Menu on the pad or Release on the page, or run: swervebus estop --release',
    until: () => (bench.safety?.estop ? undefined : 'released'),
  });
}

async function proveTimeout(session: Session, wheel: Wheel): Promise<string> {
  const { context, dialogue, bench } = session;
  const { id } = wheel.drive;
  const title = `Prove the ${nameOf(wheel)} time-out`;
  for (let doubt: string | undefined; ;) {
    const { timeout_ms, timeout_brake_current, problem } = await dialogue.during(
      { state: 'busy', title, text: `Reading the time-out of VESC ${id}.`, wheel: wheel.corner },
      context.call(requests.readVesc, { id }, VESC_SETTINGS_TIMEOUT_MS),
    );
    if (!timeout_ms || timeout_ms > LONGEST_PROVEN_TIMEOUT_MS || !timeout_brake_current) {
      const found =
        timeout_ms === undefined
          ? `cannot be read: ${problem}`
          : `is ${timeout_ms ? `${timeout_ms} ms` : 'off'}, with a brake of ${timeout_brake_current} A`;
      const { choice } = await dialogue.ask({
        state: 'bad-timeout',
        title,
        text: 'If the computer dies, nothing is known to brake this wheel. The step Settings sets its time-out.',
        doubt: `The time-out of VESC ${id} ${found}.`,
        wheel: wheel.corner,
        choices: { again: 'Read it again', on: 'Go on without this proof' },
      });
      if (choice === 'on') return `NOT proven: the time-out of VESC ${id} ${found}`;
      continue;
    }
    const press = bench.nextPress();
    await dialogue.ask({
      state: 'prove-timeout',
      title,
      text: `Hold the button until the wheel has run and stopped. The CAN driver falls silent, as if the computer had died, and VESC ${id} must brake by itself after ${timeout_ms} ms.`,
      doubt,
      wheel: wheel.corner,
      holds: [{ id: 'run', label: 'Run, and fall silent', move: { type: 'prove-timeout', id, timeout_ms } }],
      readings: () => speeds(session, [wheel]),
      until: () => press() && 'ended',
    });
    const brakedMs = press()?.braked_after_ms;
    if (brakedMs !== undefined) return `VESC ${id} braked by itself after ${brakedMs} ms of silence`;
    doubt = whyNotDone(press());
  }
}
