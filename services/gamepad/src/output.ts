import type { Cancel, Context } from '@swervebus/bus';
import { JOY_BUTTONS, topics, type JoyButton } from '@swervebus/messages';
import { AT_REST, isAtRest, toJoyAxes, toJoyButtons, toSticks, type Controls } from './controls.ts';

type OutputContext = Context<never, typeof topics.swerve | typeof topics.joy>;

const same = <T>(a: readonly T[], b: readonly T[] | undefined): boolean =>
  a.length === b?.length && a.every((value, index) => value === b[index]);

/** Publishes the controls on `swerve` and `joy`. */
export class Output {
  readonly #context: OutputContext;
  readonly #withSwerve: boolean;
  readonly #onChangeSent: (topic: 'swerve' | 'joy') => void;
  /** Undefined while there is no pad. */
  #controls?: Controls;
  /** What `joy` shows as held, which differs from the truth when buttons are sticky. */
  #shown: readonly JoyButton[] = [];
  #sentSticks?: readonly number[];
  #sentJoy?: readonly number[];
  #changedAt = -Infinity;
  #cancelWait?: Cancel;

  constructor(context: OutputContext, withSwerve: boolean, onChangeSent: (topic: 'swerve' | 'joy') => void) {
    this.#onChangeSent = onChangeSent;
    this.#context = context;
    this.#withSwerve = withSwerve;
  }

  /** Sends whatever has changed. */
  set(controls: Controls): void {
    const { deadzone, coalesce_interval_ms, sticky_buttons } = this.#context.config.gamepad;
    if (controls === this.#controls) return;
    const before = this.#controls?.held ?? [];
    this.#controls = controls;
    const toggled = (button: JoyButton): boolean =>
      this.#shown.includes(button) !== (controls.held.includes(button) && !before.includes(button));
    this.#shown = sticky_buttons ? JOY_BUTTONS.filter(toggled) : controls.held;

    const waitMs = this.#changedAt + coalesce_interval_ms - this.#context.now();
    if (waitMs <= 0 || !same(controls.held, before) || isAtRest(controls, deadzone)) this.#sendChanges();
    else this.#cancelWait ??= this.#context.after(waitMs, () => this.#sendChanges());
  }

  /** Shows a pad that nobody touches, with no button stuck. */
  rest(): void {
    this.#controls = AT_REST;
    this.#shown = [];
    this.#sendChanges();
  }

  /** Sends one message at rest, and then nothing until the next pad. */
  end(): void {
    if (!this.#controls) return;
    this.#sentSticks = this.#sentJoy = undefined;
    this.rest();
    this.#controls = this.#sentSticks = this.#sentJoy = undefined;
  }

  sendSwerve(when: 'always' | 'if changed'): boolean {
    if (!this.#controls || !this.#withSwerve) return false;
    const data = toSticks(this.#controls, this.#context.config.gamepad.deadzone);
    if (when === 'if changed' && same(data, this.#sentSticks)) return false;
    this.#sentSticks = data;
    this.#context.publish(topics.swerve, { data });
    return true;
  }

  sendJoy(when: 'always' | 'if changed'): boolean {
    if (!this.#controls) return false;
    const axes = toJoyAxes(this.#controls, this.#context.config.gamepad.deadzone);
    const buttons = toJoyButtons(this.#shown);
    const values = [...axes, ...buttons];
    if (when === 'if changed' && same(values, this.#sentJoy)) return false;
    this.#sentJoy = values;
    const header = { stamp: this.#context.stamp(), frame_id: 'joy' };
    this.#context.publish(topics.joy, { header, axes, buttons });
    return true;
  }

  #sendChanges(): void {
    this.#cancelWait?.();
    this.#cancelWait = undefined;
    // `swerve` goes first, since it tells the teleop service to ignore this pad's `joy`.
    const [swerve, joy] = [this.sendSwerve('if changed'), this.sendJoy('if changed')];
    if (swerve) this.#onChangeSent('swerve');
    if (joy) this.#onChangeSent('joy');
    if (swerve || joy) this.#changedAt = this.#context.now();
  }
}
