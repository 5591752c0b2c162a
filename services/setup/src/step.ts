import { wheelsOf, type Changes, type Config, type Steering, type Wheel } from '@swervebus/config';
import type { Corner, MoveReport, SetupView } from '@swervebus/messages';
import type { Bench } from './bench.ts';
import type { ConfigFile } from './config-file.ts';
import type { SetupContext } from './context.ts';
import type { Dialogue } from './dialogue.ts';

/** What a step works with. */
export interface Session {
  readonly context: SetupContext;
  readonly dialogue: Dialogue;
  readonly bench: Bench;
  readonly file: ConfigFile;
  /** What the steps have found so far. */
  readonly changes: Changes;
  /** The running config, with those changes. */
  readonly draft: Config;
  /** The labels of the other steps that are skipped or still open. */
  readonly unfinished: readonly string[];
  /** Drops what an earlier step found, as it has turned out wrong. */
  readonly reopen: (step: Step) => void;
}

export interface Outcome {
  readonly changes?: Changes;
  /** Results, in words. */
  readonly notes: readonly string[];
  /** The changes are in the config file now. */
  readonly saved?: boolean;
}

export interface Step {
  readonly id: string;
  readonly label: string;
  /** Where the rover has to be. A step with no stance needs no VESC. */
  readonly stance?: 'lifted' | 'ground';
  /** It learns which VESC is which, so it trusts none of the config's ids. */
  readonly identifies?: boolean;
  /** The step spins the drive motors. A steering motor mistaken for a drive motor would wind up its cables. */
  readonly rolls?: boolean;
  readonly needsSteering?: boolean;
  /** The steps whose results become invalid when this step's result changes. */
  readonly outdates?: readonly string[];
  /** Exceptions to `outdates`: these `steps` stay valid if only keys that match `keys` have changed. */
  readonly spares?: { readonly keys: RegExp; readonly steps: readonly string[] };
  run(session: Session): Promise<Outcome>;
}

export type SteeredWheel = Wheel & { readonly steer: Steering };

export function steeredWheels(config: Config): SteeredWheel[] {
  return wheelsOf(config).flatMap((wheel) => (wheel.steer ? { ...wheel, steer: wheel.steer } : []));
}

/** The VESCs that move the wheels. */
export function wheelIds(config: Config): number[] {
  return wheelsOf(config).flatMap(({ drive, steer }) => (steer ? [drive.id, steer.id] : drive.id));
}

/** Such as `front left`, or `left` where a side has one wheel. */
export function nameOf({ x, y }: Wheel): string {
  return `${x > 0 ? 'front ' : x < 0 ? 'back ' : ''}${y > 0 ? 'left' : 'right'}`;
}

/** The config key that holds a wheel's ids and directions. */
export function keyOf({ drive }: Config, corner: Corner): string {
  if (drive.type === 'swerve') return `drive.modules.${corner}`;
  return `drive.differential.${corner.endsWith('L') ? 'left' : 'right'}.${corner.startsWith('F') ? 0 : 1}`;
}

export const signOf = ({ inverted }: { readonly inverted: boolean }): 1 | -1 => (inverted ? -1 : 1);
export const rounded = (value: number, decimals: number): number => Number(value.toFixed(decimals)) + 0;

export function reading(label: string, value: string, moved: boolean = false): SetupView['readings'][number] {
  return { label, value, moved };
}

/** Why a press did not do its job, as a sentence. */
export function whyNotDone(press: MoveReport | undefined): string {
  return press?.why === undefined ? 'You let go before the end.' : `It stopped: ${press.why}.`;
}
