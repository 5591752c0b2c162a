import { DelayMeter } from '@swervebus/bus';
import { Refusal } from '@swervebus/messages';
import type { Stalled } from '../stall.ts';
import { participantOf, type Sample } from './participant.ts';

export interface Clocks {
  readonly now: () => number;
  readonly wall: () => number;
  readonly stalled: Stalled;
}

/** Tells how long a sample waited on its way, in DDS, in a socket, or in a bridge that was frozen. */
export class SampleAge {
  readonly #clocks: Clocks;
  readonly #sharedClock: boolean;
  // Writers stamp samples with the time of day. If this computer's clock is changed, the wall meter stays right for
  // local nodes, and the monotonic meter for nodes on other computers.
  readonly #monotonic = new DelayMeter();
  readonly #wall = new DelayMeter();
  readonly #measured = new Set<string>();

  /** `sharedClock`: every writer is on this computer. */
  constructor(clocks: Clocks, sharedClock: boolean) {
    this.#clocks = clocks;
    this.#sharedClock = sharedClock;
  }

  /** Throws a Refusal if the sample is late. `live` says that it cannot come from a writer's history. */
  check({ writer, writtenAt }: Pick<Sample, 'writer' | 'writtenAt'>, live: boolean, limitMs: number): void {
    const { now, wall, stalled } = this.#clocks;
    const source = participantOf(writer);
    let age = wall() - writtenAt;
    if (!this.#sharedClock) {
      if (stalled(limitMs)) throw new Refusal('stale: it may have waited while the bridge was stalled');
      if (live) this.#remember(source);
      // Until a live sample has given the offset between the clocks, any difference in either direction counts as age.
      age = this.#measured.has(source)
        ? Math.min(
            this.#monotonic.measure(source, writtenAt, now()),
            this.#wall.measure(source, now() - age, now()),
          )
        : Math.abs(age);
    }
    if (age > limitMs) {
      // ROS nodes do not answer clock probes, so a clock that fell behind looks the same as a queueing delay.
      const advice = this.#sharedClock
        ? ''
        : '. If the link is quick, a clock has been adjusted: restart that node';
      throw new Refusal(
        `stale: ROS sent it ${Math.round(age)} ms ago, and the limit is ${limitMs} ms${advice}`,
      );
    }
  }

  #remember(source: string): void {
    // Each run of `ros2 topic pub` is a new participant.
    if (this.#measured.size >= 1024) this.#measured.clear();
    this.#measured.add(source);
  }
}
