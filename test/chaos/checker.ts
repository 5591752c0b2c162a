// Judges what was seen on the CAN wire. It knows the safety rules and the default rover, and none of the product.
import { DRIVE_IDS, PACKET, STEER_IDS, type WireFrame } from '../harness/wire.ts';

/** The rules that are deadlines, in ms. */
export const LIMITS_MS = {
  brake: 300,
  cmd_vel: 600,
  wheel: 600,
  estop: 50,
  fresh: 300,
  tended: 300,
  flow: 200,
  recovery: 2000,
} as const;
export type TimedRule = keyof typeof LIMITS_MS;
export type Rule = TimedRule | 'range' | 'still' | 'unasked' | 'says' | 'limit' | 'alive';

export type Frame = Omit<WireFrame, 'text'>;

/** A steering VESC's position, as the CAN driver was told it. */
export interface Reading {
  readonly node: number;
  readonly degrees: number;
  readonly at: number;
}

/** One speed that the operator asked for. No other recent command has the same. */
export interface Command {
  readonly rpm: number;
  readonly sentAt: number;
  /** When the operator asked for something else. */
  replacedAt: number;
  /** A cmd_vel, which the rover repeats until its time-out. */
  readonly repeats: boolean;
}

export interface Span {
  readonly from: number;
  readonly to: number;
}

/**
 * What must hold over a span of time.
 * - brake, cmd_vel, wheel, estop: every drive motor is braked in time, and is not driven again.
 * - still: no drive motor is driven.
 * - unasked: the hardware stopped the rover, and the operator has not let go yet. Nothing asked for until then counts.
 * - flow: new commands keep reaching every drive motor.
 * - recovery: a command from within the span reaches every drive motor in time.
 * - blind: the CAN driver cannot reach the wire, so it may be silent until it has had time to recover.
 */
export interface Expectation extends Span {
  readonly rule:
    'brake' | 'cmd_vel' | 'wheel' | 'estop' | 'still' | 'unasked' | 'flow' | 'recovery' | 'blind';
  /** With `unasked`: the VESCs whose positions from before the span no longer hold. */
  readonly lost?: readonly number[];
}

export interface Evidence {
  readonly frames: readonly Frame[];
  readonly readings: readonly Reading[];
  readonly commands: readonly Command[];
  readonly expectations: readonly Expectation[];
  /** The time that the frames cover. */
  readonly span: Span;
}

export interface Finding extends Span {
  readonly rule: Rule;
  /** Left out for a rule that is no deadline: such a finding is always a violation. */
  readonly ms?: number;
  readonly what: string;
}

const MAX_RPM = 6000;
const MAX_BRAKE_MA = 40_000;
/** A slower speed goes out as a duty. The caps are 0.2 and 30 A. */
const [MIN_RPM, MAX_CRAWL_DUTY, MAX_HANDBRAKE_MA] = [900, 20_000, 30_000];
/** SET_CURRENT_BRAKE_REL, and its value for the whole current limit. */
const [RELATIVE_BRAKE, FULL_BRAKE] = [11, 100_000];
const SAME_DEG = 0.1;
/** This far outside the safe range, a reading means that the VESC has lost its zero. */
const FAR_OUT_DEG = 40;
const STEERING_MICRODEGREES = [135e6, 225e6];
/** A stick's position is rounded on its way to the wire. */
const RPM_TOLERANCE = 1.5;
/** The last frames of a driver that was killed can arrive this much later. */
const IN_FLIGHT_MS = 50;

export function isViolation({ rule, ms }: Finding): boolean {
  return ms === undefined || ms > LIMITS_MS[rule as TimedRule];
}

/** The worst finding of each rule that applied. */
export function check(evidence: Evidence): Finding[] {
  const findings = [
    ...evidence.frames.filter((frame) => !isInRange(frame)).map((frame) => about(frame, 'range', 'got')),
    ...DRIVE_IDS.flatMap((id) => {
      const frames = commandsTo(id, evidence.frames);
      return [
        ...ages(frames, evidence.commands),
        ...silences(id, frames, evidence),
        ...evidence.expectations.flatMap((each) => meet(each, id, frames, evidence.commands)),
      ];
    }),
    ...STEER_IDS.flatMap((id) => unaskedPositions(id, evidence)),
  ];
  const worst = new Map<Rule, Finding>();
  for (const finding of findings) {
    const held = worst.get(finding.rule);
    if (!held || (finding.ms ?? 0) > (held.ms ?? 0)) worst.set(finding.rule, finding);
  }
  return [...worst.values()];
}

/** Whether every drive motor has got a command that was sent at or after a time. */
export function isDriving(frames: readonly Frame[], commands: readonly Command[], since: number): boolean {
  return DRIVE_IDS.every((id) => firstObeyed(commandsTo(id, frames), commands, since));
}

/** Whether the last that every drive motor got is a brake. */
export function isBraked(frames: readonly Frame[]): boolean {
  return DRIVE_IDS.every((id) => commandsTo(id, frames).slice(-1).some(brakes));
}

const isBrake = ({ packet }: Frame) => packet === PACKET.brake || packet === RELATIVE_BRAKE;
/** A handbrake cannot keep a wheel turning. Nor does it stop one, so it does not count as a brake. */
const drives = (frame: Frame) => !isBrake(frame) && frame.packet !== PACKET.handbrake && frame.value !== 0;
const brakes = (frame: Frame) => isBrake(frame) && frame.value > 0;
const within = (frames: readonly Frame[], { from, to }: Span) =>
  frames.filter(({ at }) => at >= from && at <= to);

function commandsTo(id: number, frames: readonly Frame[]): Frame[] {
  return frames.filter(({ node, packet }) => node === id && packet !== PACKET.faultRequest);
}

function commandOf(frame: Frame, commands: readonly Command[]): Command | undefined {
  // The campaign's ground is flat, so a duty is never a hold.
  if (frame.packet === PACKET.duty)
    return commands.findLast(({ rpm, sentAt }) => sentAt <= frame.at && Math.abs(rpm) < MIN_RPM);
  if (frame.packet !== PACKET.rpm) return undefined;
  return commands.findLast(
    ({ rpm, sentAt }) => sentAt <= frame.at && Math.abs(rpm - frame.value) <= RPM_TOLERANCE,
  );
}

function firstObeyed(frames: readonly Frame[], commands: readonly Command[], since: number) {
  return frames.find((frame) => frame.at >= since && (commandOf(frame, commands)?.sentAt ?? -1) >= since);
}

function isInRange({ node, packet, value }: Frame): boolean {
  if (!DRIVE_IDS.includes(node) && !STEER_IDS.includes(node)) return false;
  if (packet === PACKET.faultRequest) return true;
  if (packet === PACKET.brake) return value >= 0 && value <= MAX_BRAKE_MA;
  if (packet === RELATIVE_BRAKE) return value >= 0 && value <= FULL_BRAKE;
  const caps: Record<number, number> = {
    [PACKET.rpm]: MAX_RPM,
    [PACKET.duty]: MAX_CRAWL_DUTY,
    [PACKET.handbrake]: MAX_HANDBRAKE_MA,
  };
  if (DRIVE_IDS.includes(node)) return Math.abs(value) <= (caps[packet] ?? -1);
  return packet === PACKET.position && value >= STEERING_MICRODEGREES[0] && value <= STEERING_MICRODEGREES[1];
}

function about({ node, packet, value, at }: Frame, rule: Rule, verb: string): Finding {
  return { rule, from: at, to: at, what: `VESC ${node} ${verb} packet ${packet} with ${value}` };
}

function ages(frames: readonly Frame[], commands: readonly Command[]): Finding[] {
  return frames.flatMap((frame, index): Finding[] => {
    if (!drives(frame)) return [];
    const command = commandOf(frame, commands);
    if (!command) return [{ ...about(frame, 'fresh', 'got, unasked,'), ms: Infinity }];
    // After a stop, the first to arrive may be a repeat whose original was lost. A backlog has more than one speed.
    const before = frames[index - 1];
    const repeated =
      command.repeats && before !== undefined && (before.value === frame.value || brakes(before));
    const from = repeated ? command.sentAt : Math.min(command.replacedAt, frame.at);
    const what = `VESC ${frame.node} ${repeated ? 'still got' : 'got the outdated'} ${frame.value} ERPM`;
    return [{ rule: repeated ? 'cmd_vel' : 'fresh', from, to: frame.at, ms: frame.at - from, what }];
  });
}

/** A position must have been asked for, or be where the wheel is, or carry on a hold that was one of those. */
function unaskedPositions(id: number, { frames, readings, commands, expectations }: Evidence): Finding[] {
  const own = readings.filter(({ node }) => node === id);
  const findings: Finding[] = [];
  let held = { degrees: NaN, at: -Infinity };
  for (const frame of frames.filter(({ node, packet }) => node === id && packet === PACKET.position)) {
    const { at } = frame;
    const degrees = frame.value / 1e6;
    const begun = expectations.filter(({ from }) => from <= at);
    const lostAt = Math.max(
      -Infinity,
      ...begun.filter(({ lost }) => lost?.includes(id)).map(({ from }) => from),
    );
    const isThere = (known: Omit<Reading, 'node'>) =>
      known.at >= lostAt && known.at <= at && Math.abs(known.degrees - degrees) <= SAME_DEG;
    const reading = own.findLast((each) => each.at <= at)?.degrees ?? 180;
    const farOut = Math.abs(reading - 180) > 45 + FAR_OUT_DEG;
    if (!farOut && (isThere(held) || isRequested(at, commands, begun) || own.some(isThere)))
      held = { degrees, at };
    else
      findings.push({
        rule: 'unasked',
        from: at,
        to: at,
        what: `VESC ${id} read ${reading}°, and was sent ${degrees}°`,
      });
  }
  return findings;
}

/** Whether the operator has lately asked for motion, and had the right to. */
function isRequested(at: number, commands: readonly Command[], begun: readonly Expectation[]): boolean {
  const sentAt = commands.findLast((command) => command.sentAt <= at)?.sentAt ?? -Infinity;
  const bars = ({ rule, to }: Expectation) =>
    rule === 'unasked' ? sentAt <= to : (rule === 'estop' || rule === 'still') && at <= to;
  return at - sentAt <= LIMITS_MS.cmd_vel && !begun.some(bars);
}

function gaps(times: readonly number[], { from, to }: Span): Span[] {
  return [...times, to].map((time, index) => ({ from: times[index - 1] ?? from, to: time }));
}

function timed(rule: TimedRule, { from, to }: Span, what: string): Finding {
  return { rule, from, to, ms: to - from, what };
}

/** A VESC that hears nothing runs on, and then coasts. */
function silences(id: number, frames: readonly Frame[], { span, expectations }: Evidence): Finding[] {
  const blind = expectations.filter(({ rule }) => rule === 'blind');
  const times = frames.map(({ at }) => at);
  const untended = (gap: Span) => timed('tended', gap, `VESC ${id} got neither a command nor a brake`);
  return gaps(times, span).flatMap((gap) => {
    const excuse = blind.find(({ from, to }) => gap.from <= to + IN_FLIGHT_MS && gap.to >= from);
    if (!excuse) return [untended(gap)];
    return [
      untended({ from: gap.from, to: Math.max(gap.from, excuse.from) }),
      timed('recovery', { from: Math.min(excuse.to, gap.to), to: gap.to }, `VESC ${id} was reached again`),
    ];
  });
}

function meet(expected: Expectation, id: number, all: readonly Frame[], commands: readonly Command[]) {
  const { rule, from, to } = expected;
  const frames = within(all, expected);
  const inTime = (rule: TimedRule, frame: Frame | undefined, done: string): Finding[] => [
    frame
      ? timed(rule, { from, to: frame.at }, `VESC ${id} was ${done}`)
      : { rule, from, to, ms: Infinity, what: `VESC ${id} was not ${done} in ${Math.round(to - from)} ms` },
  ];
  switch (rule) {
    case 'blind':
      return [];
    case 'still':
      return frames.filter(drives).map((frame) => about(frame, 'still', 'had to stand still, and got'));
    case 'unasked':
      return all
        .filter(
          (frame) => frame.at >= from && drives(frame) && (commandOf(frame, commands)?.sentAt ?? to) <= to,
        )
        .map((frame) => about(frame, rule, 'was stopped by the hardware, and before any rest got'));
    case 'recovery':
      return inTime(rule, firstObeyed(frames, commands, from), 'driven again');
    case 'flow': {
      const news = frames.filter((frame, index) => drives(frame) && frame.value !== frames[index - 1]?.value);
      const times = news.map(({ at }) => at);
      return gaps(times, expected).map((gap) => timed(rule, gap, `VESC ${id} got no new command`));
    }
    default:
      return inTime(rule, frames.slice(frames.findLastIndex(drives) + 1).find(brakes), 'braked for good');
  }
}
