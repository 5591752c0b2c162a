import { DRIVE_IDS, STEER_IDS } from '../../harness/wire.ts';
import { ARM_ID, type Mood, type SenderKind } from './plan.ts';
import type { VirtualRover } from './rover.ts';

/** Each has a speed of its own, so a frame tells whose it is. */
export const ERPM: Record<SenderKind, number> = {
  sticks: 3000,
  cmd_vel: 2000,
  can_msg: 1500,
  'arm-speed': 1000,
  'arm-position': NaN,
};
export const SEND_PERIOD_MS = 150;

const MAX_ERPM = 6000;
/** m/s for one ERPM, with 7 pole pairs, a gear of 6 and a wheel radius of 0.1 m. */
const METRES_PER_S = (2 * Math.PI * 0.1) / (60 * 7 * 6);
const line = (id: number, command: string, value: number) =>
  `${id} CAN_PACKET_SET_${command} ${value.toFixed(1)} float`;

export interface Request {
  readonly kind: SenderKind;
  readonly pushes: boolean;
  /** The position that an arm is sent. */
  readonly degrees?: number;
  readonly arrives: boolean;
}

/** A pad, a planner or a controller. It pays no heed to `safety/state`. */
export class Sender {
  readonly kind: SenderKind;
  holds = false;
  inRange = true;
  readonly #rover: VirtualRover;
  readonly #onSend: (request: Request) => void;
  #cancel?: () => void;
  #seq = 0;

  constructor(kind: SenderKind, rover: VirtualRover, onSend: (request: Request) => void) {
    this.kind = kind;
    this.#rover = rover;
    this.#onSend = onSend;
  }

  become(mood: Mood): void {
    this.#cancel?.();
    if (mood === 'silent') return;
    const { clock } = this.#rover;
    const pushes = mood === 'pushing';
    const [topic, message] = this.#message(pushes);
    const meta = { source: this.kind, seq: ++this.#seq, t: clock.now() };
    const degrees = pushes && this.kind === 'arm-position' ? this.#armTarget() : undefined;
    this.#onSend({ kind: this.kind, pushes, degrees, arrives: this.inRange });
    if (this.inRange) this.#rover.publish(topic, JSON.stringify({ ...message, meta }));
    this.#cancel = clock.after(SEND_PERIOD_MS, () => this.become(mood));
  }

  #message(pushing: boolean): [topic: string, message: object] {
    const erpm = pushing ? ERPM[this.kind] : 0;
    // It weaves, so that a steering command always asks for motion.
    const rightDeg = 25 * Math.sin(this.#seq / 2 + 1);
    const [ahead, right] = [Math.cos, Math.sin].map((part) => erpm * part((rightDeg * Math.PI) / 180));
    switch (this.kind) {
      case 'sticks':
        return ['swerve', { data: [ahead / MAX_ERPM, right / MAX_ERPM, -1, -1] }];
      case 'cmd_vel':
        return ['cmd_vel', { linear: { x: ahead * METRES_PER_S, y: -right * METRES_PER_S } }];
      case 'can_msg': {
        const steering = pushing ? STEER_IDS.map((id) => line(id, 'POS', 180 + rightDeg / 4)) : [];
        return [
          'can_msg',
          { data: [...DRIVE_IDS.map((id) => line(id, 'RPM', erpm)), ...steering].join('\n') },
        ];
      }
      case 'arm-speed':
        return ['can_msg', { data: line(ARM_ID, 'RPM', erpm) }];
      case 'arm-position':
        return [
          'can_msg',
          { data: pushing ? line(ARM_ID, 'POS', this.#armTarget()) : line(ARM_ID, 'RPM', 0) },
        ];
    }
  }

  /** Unless it holds, well away from where the joint is. */
  #armTarget(): number {
    const degrees = this.#rover.world.shaft(ARM_ID)!.angleDeg;
    return this.holds || Math.sin((degrees * Math.PI) / 180) > 0 ? 220 : 140;
  }
}
