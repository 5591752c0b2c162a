import { wheelsOf } from '@swervebus/config';
import { requests, VESC_SETTINGS_TIMEOUT_MS } from '@swervebus/messages';
import { wheelIds, type Session, type Step } from './step.ts';

const FIRST_READINGS_MS = 3000;

const STANCES = {
  lifted: {
    state: 'lift',
    title: 'Lift the rover',
    text: 'Stand it firmly with every wheel off the ground and free to turn, and switch the motor power on. Nothing moves unless you hold a button.',
    choices: { ready: 'The wheels are off the ground' },
  },
  ground: {
    state: 'lower',
    title: 'Put the rover down',
    text: 'Choose level ground with 4 m clear ahead and room to spin. Keep the e-stop in reach.',
    choices: { ready: 'It is down, and the way is clear' },
  },
} as const;

export async function askForStance({ dialogue }: Session, stance: keyof typeof STANCES): Promise<void> {
  await dialogue.ask(STANCES[stance]);
}

/**
 * Before a step spins motors whose ids come only from the config, asks whether the user trusts those ids.
 */
export async function trustsConfig({ dialogue, draft }: Session): Promise<boolean> {
  const ids = wheelsOf(draft).map(({ drive }) => drive.id);
  const { choice } = await dialogue.ask({
    state: 'unconfirmed-ids',
    title: 'Which VESCs roll?',
    text: `This step spins VESC ${ids.join(', ')}, as the config says that they roll the wheels.`,
    doubt:
      'The step Wheels has not confirmed that. If one of them steers, it will spin round and tear its cables.',
    choices: { confirm: 'Do the step Wheels first', trust: 'The rover has driven well with this config' },
  });
  return choice === 'trust';
}

/** Puts the VESCs that a step works with on the bench, and waits for their readings. */
export async function prepareBench(session: Session, { identifies, stance }: Step): Promise<void> {
  const { context, dialogue, bench, draft } = session;
  const ids = identifies ? await scan(session) : wheelIds(draft);
  const driveIds = identifies ? [] : wheelsOf(draft).map(({ drive }) => drive.id);
  const busy = { state: 'busy', title: 'Listening to the VESCs', text: '' };
  await dialogue.during(busy, bench.open(ids, driveIds, stance === 'ground'));
  const deadline = context.now() + FIRST_READINGS_MS;
  const heard = (): number[] => ids.filter((id) => bench.hears(id));
  await dialogue.ask({
    ...busy,
    until: () => (heard().length === ids.length || context.now() > deadline ? 'done' : undefined),
  });
  // A battery monitor or a radio module answers a scan too, and has no shaft to read.
  if (heard().length >= wheelIds(draft).length)
    return dialogue.during(busy, bench.open(heard(), driveIds, stance === 'ground'));
  const unheard = ids.filter((id) => !bench.hears(id)).join(', ');
  const advice = identifies ? '' : ', or do the step Wheels if the ids are wrong';
  throw new Error(`VESC ${unheard} gives no readings: check power and wiring${advice}`);
}

/** Every VESC that answers and is not under `can.motors`. */
async function scan({ context, dialogue, draft }: Session): Promise<number[]> {
  const { vescs, problem, bitrate } = await dialogue.during(
    { state: 'busy', title: 'Looking for VESCs', text: 'This moves nothing.' },
    context.call(requests.scanVescs, { try_bitrates: true }, VESC_SETTINGS_TIMEOUT_MS),
  );
  if (vescs.length > 0 && bitrate !== draft.can.bitrate)
    throw new Error(`the VESCs run at ${bitrate} bit/s: set can.bitrate to that, and restart`);
  const ids = vescs.map(({ id }) => id).filter((id) => !draft.can.motors.some((motor) => motor.id === id));
  const needed = wheelIds(draft).length;
  if (ids.length >= needed) return ids;
  const found = ids.length > 0 ? `only VESC ${ids.join(', ')} can be one` : 'none answers';
  const advice = problem ?? 'check power, wiring and bit rates, and that no two share an id';
  throw new Error(`the wheels need ${needed} VESCs, and ${found}: ${advice}`);
}
