import type { Config } from '@swervebus/config';
import type { SetupMove } from '@swervebus/messages';
import { shortWayDeg } from '@swervebus/vesc';
import { failed, type Ending, type Move } from './move.ts';
import type { BenchNode } from './node.ts';

// In degrees of the wheel, by the config's ratio.
const JOG = { startDegPerS: 2, degPerS2: 20, maxDegPerS: 30, maxDeg: 100 };
/** A wheel that lags its setpoint by more than this has hit something. */
const MAX_LAG_DEG = 20;

/** Leads a steering motor from where it is, by a setpoint that is never far ahead of it. */
export class Lead {
  /** VESC degrees from the start. */
  travelled: number = 0;
  readonly #node: BenchNode;
  readonly #start: BenchNode['reading'];
  readonly #maxLag: number;

  constructor(node: BenchNode, { drive }: Config) {
    this.#node = node;
    this.#start = node.reading;
    this.#maxLag = MAX_LAG_DEG / drive.steering.ratio;
  }

  get lag(): number {
    return Math.abs(this.travelled - (this.#node.reading.turned_deg - this.#start.turned_deg));
  }

  /** The turn from the start position to `center + offset`, going by way of `center` and not round the back. */
  wayTo(center: number, offset: number): number {
    return offset - shortWayDeg(this.#start.position_deg - center);
  }

  command(): ReturnType<Move['commands']>[number] {
    const value = shortWayDeg(this.#start.position_deg + this.travelled - 180) + 180;
    return { id: this.#node.id, name: 'SET_POS', value };
  }

  stalled(): Ending | undefined {
    if (this.lag <= this.#maxLag) return undefined;
    return failed(`VESC ${this.#node.id} does not follow its position: is the wheel at its end stop?`);
  }
}

/** Steers one wheel that cannot be turned by hand. It starts slowly, so that a short press is a fine step. */
export function jog({ direction }: SetupMove & { type: 'jog' }, node: BenchNode, config: Config): Move {
  const lead = new Lead(node, config);
  let [deg, lastMs] = [0, 0];
  return {
    commands(ms) {
      const degPerS = Math.min(JOG.startDegPerS + (JOG.degPerS2 * ms) / 1000, JOG.maxDegPerS);
      deg = Math.min(deg + (degPerS * (ms - lastMs)) / 1000, JOG.maxDeg);
      lastMs = ms;
      lead.travelled = (direction * deg) / config.drive.steering.ratio;
      return [lead.command()];
    },
    watch: () =>
      lead.stalled() ?? (deg >= JOG.maxDeg ? failed(`one press steers ${JOG.maxDeg}° at most`) : undefined),
  };
}
