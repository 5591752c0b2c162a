import { makeConfig, type Config, type ConfigDraft } from '@swervebus/config';
import type { Frame } from '@swervebus/vesc';
import { DRIVE_IDS } from '../../harness/wire.ts';
import { Oracle, type Violation } from './oracle.ts';
import {
  ARM_ID,
  ESTOP,
  type Event,
  type SenderKind,
  type Sequence,
  type Service,
  type Trouble,
} from './plan.ts';
import { VirtualRover } from './rover.ts';
import { SEND_PERIOD_MS, Sender } from './sender.ts';

export interface Outcome {
  readonly violations: readonly Violation[];
  readonly shutOut: boolean;
  readonly virtualMs: number;
}

export interface Configs {
  readonly plain: Config;
  readonly shaped: Config;
}

/** How long after the last fault the rover may stay stopped, and how long a sender may then push in vain. */
const RECOVERY_MS = 2000;
const SILENCE_MS = 2100;
const LOOK_MS = 20;

/** The default rover with an arm joint, with fewer reports and repeats. */
export function walkConfigs(safety: ConfigDraft['safety'] = {}): Configs {
  const make = (shaped: boolean) =>
    makeConfig({
      safety,
      drive: { shaping: { cmd_vel: shaped, period_ms: 100 } },
      can: { status_publish_rate: 0, motors: [{ id: ARM_ID, max_rpm: 2000 }] },
      simulator: { status_frames: [1, 4], timeout_ms: 1000 },
    });
  return { plain: make(false), shaped: make(true) };
}

/** One sequence, on a rover of its own. */
export class Walk {
  readonly #sequence: Sequence;
  readonly #rover: VirtualRover;
  readonly #oracle: Oracle;
  readonly #senders: Sender[];
  readonly #trace?: (line: string) => void;
  #estops = 0;

  /** `trace` is told of every command frame and every change of `safety/state`. */
  constructor(sequence: Sequence, configs: Configs, trace?: (line: string) => void) {
    this.#sequence = sequence;
    this.#trace = trace;
    const oracle = (this.#oracle = new Oracle(sequence, () => this.#now));
    this.#rover = new VirtualRover(sequence.shaped ? configs.shaped : configs.plain, {
      onSent: (frame) => (trace && this.#traceFrame(frame), oracle.onSent(frame)),
      onHeard: (frame) => oracle.onHeard(frame),
      onState: (text) => trace?.(`${this.#now.toFixed(0)} ${text}`),
    });
    this.#senders = sequence.senders.map(
      (kind) => new Sender(kind, this.#rover, (request) => oracle.onRequest(request)),
    );
    for (const sender of this.#senders) sender.holds = sequence.armHolds;
  }

  run(): Outcome {
    const { clock } = this.#rover;
    const { events } = this.#sequence;
    for (const service of ['can-driver', 'swerve-control', 'swerve-ik'] as const) this.#rover.start(service);
    for (const event of events) clock.after(event.at, () => this.#happen(event));
    clock.advanceTo(Math.max(...events.map((event) => event.at + ('ms' in event ? event.ms : 0))) + 1);
    this.#recover();
    const { violations, shutOut } = this.#oracle;
    return { violations: [...violations.values()], shutOut, virtualMs: this.#now };
  }

  get #now(): number {
    return this.#rover.clock.now();
  }

  #sender(wanted: SenderKind): Sender {
    return this.#senders.find(({ kind }) => kind === wanted)!;
  }

  #happen(event: Event): void {
    const rover = this.#rover;
    switch (event.what) {
      case 'mood':
        return this.#sender(event.sender).become(event.mood);
      case 'radio-out':
        this.#sender(event.sender).inRange = false;
        return void rover.clock.after(event.ms, () => (this.#sender(event.sender).inRange = true));
      case 'trouble':
        return this.#suffer(event.trouble, event.ms);
      case 'crash':
        return this.#crash(event.service, event.ms);
      case 'estop':
        return this.#latch(event.payload);
      case 'release':
        return this.#release(event.namesLatch);
      case 'retained-release':
        return rover.deliver('safety/estop', Buffer.from('{"data":false}'), true);
      case 'held-up-release': {
        const payload = JSON.stringify({ data: false, latch: rover.state.latch });
        rover.clock.after(event.ms / 2, () => this.#latch(ESTOP));
        rover.clock.after(event.ms, () => rover.publish('safety/estop', payload));
      }
    }
  }

  #suffer(planned: Trouble, ms: number): void {
    const rover = this.#rover;
    const trouble = { ...planned };
    if (trouble.type === 'move_by_hand') {
      const towardsCentre = rover.world.shaft(trouble.id!)!.angleDeg < 180 ? 1 : -1;
      Object.assign(trouble, { value: trouble.value! * towardsCentre, duration_ms: ms });
    }
    const set = (troubles: Trouble[]) => {
      this.#oracle.review();
      this.#oracle.losses.setTroubles(troubles, this.#now);
      this.#oracle.review();
      rover.setTroubles(troubles);
    };
    set([...rover.troubles, trouble]);
    rover.clock.after(ms, () => set(rover.troubles.filter((each) => each !== trouble)));
  }

  #crash(service: Service, ms: number): void {
    const rover = this.#rover;
    if (!rover.isRunning(service)) return;
    if (service === 'can-driver') this.#oracle.onDriver(false);
    rover.crash(service);
    rover.clock.after(ms, () => {
      if (service === 'can-driver') this.#oracle.onDriver(true);
      rover.start(service);
    });
  }

  /** Each well-formed one comes from a new source, as from `swervebus estop`. */
  #latch(payload: string): void {
    const meta = { source: `estop-${++this.#estops}`, seq: 1, t: 0 };
    this.#oracle.onLatch();
    this.#rover.publish(
      'safety/estop',
      payload === ESTOP ? JSON.stringify({ data: true, meta }) : payload,
      true,
    );
  }

  #release(namesLatch: boolean): void {
    const rover = this.#rover;
    if (rover.isRunning('can-driver')) this.#oracle.onRelease();
    rover.publish(
      'safety/estop',
      JSON.stringify({ data: false, latch: namesLatch ? rover.state.latch : undefined }),
    );
  }

  /** Senders go on as they were until the rover could move again. Only then do they rest, and push anew. */
  #recover(): void {
    const rover = this.#rover;
    const isFree = () => {
      if (rover.state.estop || this.#oracle.latched) this.#release(true);
      return !rover.state.stopped;
    };
    const hardware = this.#sequence.events.some(({ what }) => what === 'trouble');
    // The driver may not have seen the last fault yet, and does not say when an arm joint is well again.
    const calm = () => this.#now >= this.#settledAt() && isFree();
    if (!this.#within(RECOVERY_MS, calm))
      return this.#oracle.fail('alive', `still stopped: ${rover.state.reason}`);
    rover.clock.advance(SEND_PERIOD_MS);

    const [driver] = this.#senders;
    const tested = this.#senders.filter((each) => each === driver || each.kind.startsWith('arm'));
    for (const sender of this.#senders) if (!tested.includes(sender)) sender.become('resting');
    if (hardware) {
      const { comeback } = this.#sequence;
      for (const sender of tested) sender.become(comeback);
      rover.clock.advance(comeback === 'silent' ? SILENCE_MS : LOOK_MS);
    }

    const since = this.#now;
    for (const sender of tested) {
      sender.holds = false;
      sender.become('pushing');
    }
    const motors = tested.length > 1 ? [...DRIVE_IDS, ARM_ID] : DRIVE_IDS;
    const idle = () => motors.filter((id) => (this.#oracle.movedAt.get(id) ?? -1) < since);
    if (!this.#within(RECOVERY_MS, () => idle().length === 0))
      this.#oracle.fail('alive', `VESC ${idle().join(', ')} did not move again: ${rover.state.reason}`);
  }

  #settledAt(): number {
    return Math.max(0, ...this.#sequence.events.map((event) => settledAfter(event)));
  }

  #within(ms: number, holds: () => boolean): boolean {
    const deadline = this.#now + ms;
    while (!holds()) {
      if (this.#now >= deadline) return false;
      this.#rover.clock.advance(LOOK_MS);
    }
    return true;
  }

  #traceFrame({ id, data }: Frame): void {
    const value = Buffer.from(data).readInt32BE();
    if (id >> 8 !== 8) this.#trace?.(`${this.#now.toFixed(0)} VESC ${id & 255}: packet ${id >> 8}, ${value}`);
  }
}

/** When an event's trouble must be over in the driver's eyes too, as far as `safety/state` does not tell. */
function settledAfter(event: Event): number {
  if (event.what === 'crash') return event.at + event.ms + (event.service === 'can-driver' ? 250 : 0);
  if (event.what !== 'trouble') return 0;
  const { type, id = ARM_ID } = event.trouble;
  const lingersMs = type === 'fault' ? (id === ARM_ID ? 1400 : 750) : id === ARM_ID ? 250 : 0;
  return event.at + event.ms + lingersMs;
}
