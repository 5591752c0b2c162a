import { getMotion, type Motion } from '@swervebus/vesc';
import { NoAnswer, type Conversation } from './conversation.ts';

const WATCH_MS = 250;
/** A rotor that rests on a sensor's edge may count one back and forth, and a current sensor has an offset. */
const AT_REST = { erpm: 100, counts: 1, amps: 2 };

/**
 * Why these motors must not be released now, if there is a reason. Polls the VESCs, since their status messages may be
 * off. Each is polled twice, because a VESC reports its mean current since the previous poll.
 */
export async function whyNotAtRest(
  conversation: Conversation,
  ids: readonly number[],
  labelOf: (id: number) => string,
): Promise<string | undefined> {
  const first = new Map<number, Motion>();
  for (const round of ['first', 'second']) {
    if (round === 'second') await conversation.pause(WATCH_MS);
    for (const id of ids) {
      let motion: Motion;
      try {
        motion = (await conversation.ask(id, getMotion, { isOwn: () => true })).answer;
      } catch (error) {
        if (!(error instanceof NoAnswer)) throw error;
        return `cannot tell whether ${labelOf(id)} is at rest: ${error.message}`;
      }
      const before = first.get(id);
      first.set(id, motion);
      const counts = Math.abs(motion.tachometer - (before ?? motion).tachometer);
      const amps = before ? Math.abs(motion.meanAmps) : 0;
      if (Math.abs(motion.erpm) > AT_REST.erpm || counts > AT_REST.counts)
        return `${labelOf(id)} is turning: stop the rover, and chock its wheels on a slope`;
      if (amps > AT_REST.amps)
        return `${labelOf(id)} holds a load with ${amps.toFixed(1)} A: put the rover on level ground or lift it, and rest any arm`;
    }
  }
  return undefined;
}
