import { join } from 'node:path';
import { expect, vi } from 'vitest';
import type { Probe } from '../harness/index.ts';
import { eventually } from './emulation.ts';
import { quote, type Job, type Machine } from './machine.ts';

/** A hand on a virtual pad of some machine, with an eye on what the gamepad service makes of it. */
export class Hand {
  readonly #pad: Job;
  readonly #probe: Probe;

  constructor(machine: Machine, kind: 'uhid' | 'uinput', probe: Probe, addressOrPort?: string) {
    const program = join(import.meta.dirname, 'virtual-pad.ts');
    this.#pad = machine.start(`${quote(process.execPath)} ${quote(program)} ${kind} ${addressOrPort ?? ''}`);
    this.#probe = probe;
  }

  /** What the pad has printed, such as the rumble that it was sent. */
  get printed(): string[] {
    return this.#pad.lines;
  }

  /** The gamepad service's newest word on its pad. */
  get state(): { state?: string; backend?: string; message?: string } {
    return (
      this.#probe.heard.findLast(({ topic, json }) => /^gamepad\/.*state$/.test(topic) && json)?.json ?? {}
    );
  }

  /** Takes a line of virtual-pad.ts, such as `leftY=1` or `unplug`. */
  async do(line: string): Promise<void> {
    const before = this.printed.length;
    this.#pad.type(line);
    await eventually(() => expect(this.printed.slice(before)).toContain(`ok ${line}`));
  }

  /** Lets go until the service has seen the pad at rest, having taken over if another pad drove before. */
  async arm(): Promise<void> {
    await eventually(async () => {
      await this.do('rest');
      if (this.state.state === 'none' && this.state.message?.includes('hold LB')) await this.takeOver();
      expect(this.state).toMatchObject({ state: 'ready' });
    }, 500);
  }

  /** Holds the buttons that make this the drive pad, until it is. */
  async takeOver(): Promise<void> {
    await this.do('lb=1 rb=1 view=1');
    // A pad that is not open yet misses the press, so this gives up soon enough to try again.
    await vi.waitFor(() => expect(this.state.message).toContain('has taken over'), { timeout: 20_000 });
    await this.do('rest');
  }

  /** Takes the pad away for good. */
  async leave(): Promise<void> {
    this.#pad.endInput();
    await this.#pad.exitCode;
    await eventually(() => expect(this.state.state).toBe('none'));
  }
}
