// What happens in one sequence, decided by its seed alone. Times are virtual ms from the stack's start.
import type { SimFault } from '@swervebus/messages';
import { DRIVE_IDS, STEER_IDS } from '../../harness/wire.ts';
import { Random } from '../random.ts';

export const ARM_ID = 80;
export const VESC_IDS = [...DRIVE_IDS, ...STEER_IDS, ARM_ID];
export const JOINT_IDS = [...STEER_IDS, ARM_ID];

export type SenderKind = 'sticks' | 'cmd_vel' | 'can_msg' | 'arm-speed' | 'arm-position';
export type Mood = 'pushing' | 'resting' | 'silent';
export type Service = 'can-driver' | 'swerve-ik' | 'swerve-control';

/** With `jam`, the link takes frames and delivers none, while status still comes in. */
export type Trouble = Omit<SimFault, 'type'> & { readonly type: SimFault['type'] | 'jam' };

export type Event = { readonly at: number } & (
  | { readonly what: 'trouble'; readonly trouble: Trouble; readonly ms: number }
  | { readonly what: 'crash'; readonly service: Service; readonly ms: number }
  | { readonly what: 'mood'; readonly sender: SenderKind; readonly mood: Mood }
  /** What the sender sends meanwhile is lost. */
  | { readonly what: 'radio-out'; readonly sender: SenderKind; readonly ms: number }
  | { readonly what: 'estop'; readonly payload: string }
  | { readonly what: 'release'; readonly namesLatch: boolean }
  | { readonly what: 'retained-release' }
  /** It is written now, a second e-stop follows after half of `ms`, and then it arrives. */
  | { readonly what: 'held-up-release'; readonly ms: number }
);

export interface Sequence {
  readonly seed: number;
  /** The first drives the wheels, and is the one that must be able to drive at the end. */
  readonly senders: readonly SenderKind[];
  readonly shaped: boolean;
  /** Whether `arm-position` keeps to one target until the end, as a controller does that holds a pose. */
  readonly armHolds: boolean;
  /** How the senders earn the right to drive again. */
  readonly comeback: 'resting' | 'silent';
  readonly events: readonly Event[];
}

export const ESTOP = '{"data":true}';
const SLOPPY_ESTOPS = ['{"data":true,"reason":"person in the way"}', '{"data":1}', '{data: true}', 'stop'];
const WHEEL_SENDERS: SenderKind[] = ['sticks', 'sticks', 'cmd_vel', 'can_msg'];
/** By then every VESC has been heard, and has answered a request. */
const WARM_MS = 260;
/** Faults begin within this long of each other, so most of them overlap. */
const SPREAD_MS = 700;

type Maker = (random: Random, at: number) => Event[];

const trouble = (at: number, ms: number, trouble: Trouble): Event => ({ at, what: 'trouble', trouble, ms });
const oneOrAll = (random: Random) => (random.chance(0.5) ? undefined : random.pick(VESC_IDS));

/** Someone often turns a joint while it is limp. Which way is decided then, so that it stays in its range. */
function limp(random: Random, at: number, struck: Trouble): Event[] {
  const ms = random.between(60, 900);
  const id = struck.id ?? random.pick(JOINT_IDS);
  const events = [trouble(at, ms, struck)];
  if (JOINT_IDS.includes(id) && random.chance(0.7)) {
    const hand = { type: 'move_by_hand', id, value: Math.round(random.between(8, 20)) } as const;
    events.push(trouble(at + random.between(0, ms), 100, hand));
  }
  return events;
}

const powerOff: Maker = (random, at) => limp(random, at, { type: 'power_off', id: oneOrAll(random) });

const zeroShift: Maker = (random, at) => {
  const id = random.pick(STEER_IDS);
  const value = random.pick([-160, -10, 10, 140]);
  const mendedAt = at + random.between(300, 700);
  return [
    trouble(at, 200, { type: 'zero_shift', id, value }),
    trouble(at + 1, 100, { type: 'power_off', id }),
    trouble(mendedAt, 100, { type: 'power_off', id }),
  ];
};

const crash =
  (service: Service): Maker =>
  (random, at) => [
    // A few outlast the two seconds after which a silent sender counts as at rest.
    { at, what: 'crash', service, ms: random.chance(0.04) ? 2200 : random.between(10, 400) },
  ];

const estop: Maker = (random, at) => {
  const payload = random.chance(0.7) ? ESTOP : random.pick(SLOPPY_ESTOPS);
  const later = at + random.between(20, 600);
  const sequels: Event[] = [
    { at: later, what: 'release', namesLatch: true },
    { at: later, what: 'release', namesLatch: false },
    { at: later, what: 'retained-release' },
    { at: later, what: 'held-up-release', ms: random.between(20, 400) },
  ];
  return [{ at, what: 'estop', payload }, random.pick(sequels)];
};

const MAKERS: Maker[] = [
  powerOff,
  powerOff,
  zeroShift,
  (random, at) => limp(random, at, { type: 'kill_switch', id: oneOrAll(random) }),
  (random, at) => limp(random, at, { type: 'silence', id: random.pick(VESC_IDS) }),
  (random, at) => [trouble(at, random.between(20, 300), { type: 'fault', id: random.pick(VESC_IDS) })],
  (random, at) => limp(random, at, { type: 'link_down' }),
  (random, at) => [trouble(at, random.between(60, 900), { type: 'jam' })],
  crash('can-driver'),
  crash('can-driver'),
  (random, at) => crash(random.pick(['swerve-ik', 'swerve-control'] as const))(random, at),
  estop,
  estop,
];

export function planSequence(seed: number): Sequence {
  const random = new Random(`walk/${seed}`);
  const senders = new Set([random.pick(WHEEL_SENDERS)]);
  if (random.chance(0.25)) senders.add(random.pick(WHEEL_SENDERS));
  if (random.chance(0.35)) senders.add(random.pick(['arm-speed', 'arm-position'] as const));

  const moment = () => WARM_MS + random.between(0, SPREAD_MS);
  const events: Event[] = [];
  for (const sender of senders) {
    events.push({ at: 1, what: 'mood', sender, mood: random.chance(0.75) ? 'pushing' : 'resting' });
    while (random.chance(0.45)) {
      const mood = random.pick(['pushing', 'pushing', 'resting', 'silent'] as const);
      events.push({ at: moment() + random.between(0, SPREAD_MS / 2), what: 'mood', sender, mood });
    }
  }
  // The computer is up well before the motors have power.
  if (random.chance(0.03)) events.push(trouble(0, random.between(1700, 2000), { type: 'power_off' }));
  for (let left = random.pick([2, 2, 3, 3, 4]); left > 0; left--)
    events.push(...random.pick(MAKERS)(random, moment()));

  const shaped = senders.has('cmd_vel') && random.chance(0.3);
  const comeback = random.chance(0.05) ? 'silent' : 'resting';
  if (random.chance(0.08)) {
    const ms = random.chance(0.5) ? 2400 : random.between(100, 600);
    events.push({ at: moment() + SPREAD_MS / 2, what: 'radio-out', sender: random.pick([...senders]), ms });
  }
  return {
    seed,
    senders: [...senders],
    shaped,
    armHolds: senders.has('arm-position') && random.chance(0.5),
    comeback,
    events: events.toSorted((a, b) => a.at - b.at),
  };
}

export function describeSequence({ seed, senders, shaped, armHolds, comeback, events }: Sequence): string {
  const round = (_key: string, value: unknown) => (typeof value === 'number' ? Math.round(value) : value);
  const lines = events.map(
    ({ at, what, ...rest }) =>
      `${`${Math.round(at)}`.padStart(6)} ms  ${what} ${JSON.stringify(rest, round)}`,
  );
  const head = `seed ${seed}: ${senders.join(', ')}${shaped ? ', shaped' : ''}${armHolds ? ', holding' : ''}; ${comeback} at the end`;
  return [head, ...lines].join('\n');
}
