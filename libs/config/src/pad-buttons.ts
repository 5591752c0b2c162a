import { JOY_BUTTONS, type ButtonUse, type JoyButton } from '@swervebus/messages';
import type { Clash } from './cross-checks.ts';
import type { Config } from './schema.ts';

type Gamepad = Config['gamepad'];
type TeleopButtonKeys = Pick<
  Config['teleop'],
  'require_enable_button' | 'enable_button' | 'enable_turbo_button'
>;

/** Buttons that are held down together for a time. */
export interface Hold {
  readonly buttons: readonly JoyButton[];
  readonly ms: number;
  /**
   * The hold counts only with the sticks at rest and no other button down, so that driving cannot trigger it by chance.
   */
  readonly alone: boolean;
}

/** A driving button that is also the e-stop button or the release button. */
export interface SharedButton {
  /** Such as `teleop.enable_turbo_button`. */
  readonly key: string;
  readonly gamepadKey: 'estop_button' | 'release_button';
  readonly message: string;
}

const TAKEOVER_MS = 2000;
/** Candidate buttons, in order of preference. Each list is long enough to leave some free under any config. */
const FOR_TAKEOVER: readonly JoyButton[] = ['LB', 'RB', 'View', 'X', 'Y'];
const FOR_RELEASE: readonly JoyButton[] = ['A', 'LB', 'RB', 'View', 'L3', 'R3', 'X', 'Y', 'B', 'Menu'];

/** The buttons that teleop acts on. */
export function teleopButtons(teleop: TeleopButtonKeys): ButtonUse[] {
  return (['enable_button', 'enable_turbo_button'] as const).flatMap((key) => {
    const button = JOY_BUTTONS[teleop[key]];
    return button && (key !== 'enable_button' || teleop.require_enable_button)
      ? { key: `teleop.${key}`, button }
      : [];
  });
}

function modeButtons({ drive }: Config): ButtonUse[] {
  return Object.entries(drive.buttons).flatMap(([key, index]) => {
    const button = JOY_BUTTONS[index];
    return button ? { key: `drive.buttons.${key}`, button } : [];
  });
}

/** What releases the e-stop. Where the release button also drives or switches a mode, two free buttons take its place. */
export function releaseHold(config: Config, teleop: readonly ButtonUse[]): Hold | undefined {
  const { estop_button, release_button, deadman_button, release_hold_ms: ms } = config.gamepad;
  if (release_button === 'none') return undefined;
  const driving = [...teleop, ...modeButtons(config)].map(({ button }) => button);
  if (!driving.includes(release_button)) return { buttons: [release_button], ms, alone: false };
  const taken = [...driving, estop_button, deadman_button];
  const buttons = FOR_RELEASE.filter((button) => !taken.includes(button)).slice(0, 2);
  return buttons.length === 2 ? { buttons, ms, alone: true } : undefined;
}

/** What makes another pad the one that drives. */
export function takeoverHold({ estop_button, release_button }: Gamepad): Hold {
  const free = FOR_TAKEOVER.filter((button) => button !== estop_button && button !== release_button);
  return { buttons: free.slice(0, 3), ms: TAKEOVER_MS, alone: true };
}

/** `hold X and Y for 1 s with the sticks at rest`. */
export function describeHold({ buttons, ms, alone }: Hold): string {
  const names = buttons.join(', ').replace(/, (?=\w+$)/, ' and ');
  return `hold ${names} for ${ms / 1000} s${alone ? ' with the sticks at rest' : ''}`;
}

/** How to release the e-stop, in words. */
export function describeRelease(hold: Hold | undefined): string {
  return `${hold ? `${describeHold(hold)}, or ` : ''}run \`swervebus estop --release\``;
}

/** The buttons in `uses` (teleop's by default) that also set or release the e-stop. */
export function sharedButtons(
  config: Config,
  teleop: readonly ButtonUse[],
  uses: readonly ButtonUse[] = teleop,
): SharedButton[] {
  const effects = {
    estop_button: 'so pressing it latches the e-stop',
    release_button: 'so it will not release the e-stop',
  };
  const release = describeRelease(releaseHold(config, teleop));
  return uses.flatMap(({ key, button }) =>
    (['estop_button', 'release_button'] as const)
      .filter((gamepadKey) => config.gamepad[gamepadKey] === button)
      .map((gamepadKey) => ({
        key,
        gamepadKey,
        message:
          `${button} (button ${JOY_BUTTONS.indexOf(button)}) is both ${key} and gamepad.${gamepadKey}, ` +
          `${effects[gamepadKey]}; give one of them another button. To release the e-stop, ${release}`,
      })),
  );
}

/** The shared buttons of a config. Those of a parameter file are found when it is read. */
export function buttonClashes(config: Config): Clash[] {
  const { enabled, params } = config.teleop;
  const teleop = enabled && params === undefined ? teleopButtons(config.teleop) : [];
  return sharedButtons(config, teleop, [...teleop, ...modeButtons(config)]).map(
    ({ key, gamepadKey, message }) => ({
      paths: [key.split('.'), ['gamepad', gamepadKey]],
      message,
      warning: true,
    }),
  );
}
