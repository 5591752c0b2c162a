import type { JoyAxis, PadStatus } from '@swervebus/messages';
import type { Arming } from './arming.ts';
import type { Pad, Settings } from './pad.ts';

const AXIS_NAMES: Readonly<Record<JoyAxis, string>> = {
  LX: 'left stick sideways',
  LY: 'left stick up or down',
  RX: 'right stick sideways',
  RY: 'right stick up or down',
  LT: 'left trigger',
  RT: 'right trigger',
  DX: 'd-pad sideways',
  DY: 'd-pad up or down',
};

/** What to tell the operator about a pad that is plugged in. */
export function advice(state: PadStatus['state'], pad: Pad, arming: Arming, settings: Settings): string {
  const marked = (button: string): string => (pad.swapsAB && { A: 'B', B: 'A' }[button]) || button;
  const stop = settings.estop_button;
  const note = marked(stop) === stop ? '' : `; its e-stop is the button marked ${marked(stop)}`;
  return whatToDo(state, arming, settings, marked) + note;
}

function whatToDo(
  state: PadStatus['state'],
  arming: Arming,
  settings: Settings,
  marked: (button: string) => string,
): string {
  if (state === 'silent') return 'the pad has gone silent: come closer, and let go of the sticks';
  if (state === 'deadman-released') return `hold ${marked(settings.deadman_button)} to drive`;
  if (state === 'ready') {
    const runOn = `; out of range, it drives on for ${settings.silence_timeout_ms / 1000} s`;
    return `the pad is ready${arming.link === 'wireless' ? runOn : ''}`;
  }
  if (!arming.controls)
    return `the pad has not reported yet: press ${marked(settings.estop_button === 'A' ? 'X' : 'A')}`;
  if (arming.awaitsButtonsUp) return 'this pad has taken over: let go of its buttons';
  const axes = arming.offRest.map((axis) => `${axis} (${AXIS_NAMES[axis]})`).join(', ');
  return (
    `the pad is not at rest: let go of ${axes}; ` +
    `if nobody touches it, it drifts: raise gamepad.deadzone from ${settings.deadzone}`
  );
}
