import type { Corner, SetupView, SimBody, SimHand } from '@swervebus/messages';

/** What a person has: a screen with buttons, and the rover before them. Nothing here tells which VESC is which. */
export interface Surroundings {
  screen(): Promise<SetupView>;
  /** Resolves once the next question is on the screen. */
  tap(choice: string, value?: number): Promise<void>;
  /** Holds a button until `enough`, or until the question changes. */
  hold(id: string, enough?: () => boolean, meanwhile?: () => Promise<void>): Promise<void>;
  body(): SimBody;
  /** Resolves once the hand is done. */
  hand(action: SimHand): Promise<void>;
  estop(latched: boolean): Promise<void>;
  cyclePower(): Promise<void>;
  wait(ms: number): Promise<void>;
}

/** How well the user's tools measure. */
const ERROR = { straightEdgeDeg: 0.3, squareDeg: 0.4, tapeM: 0.003, turnDeg: 1 };
/** Wheel degrees of a twitch that the eye catches. */
const VISIBLE_DEG = 4;

/** Does what the screen says, by the true body alone. `random` gives numbers from 0 to 1. */
export class User {
  /** Every question that was met. */
  readonly seen: SetupView[] = [];
  readonly #at: Surroundings;
  readonly #random: () => number;
  readonly #tried = new Set<string>();
  #beforeNudge?: SimBody;

  constructor(surroundings: Surroundings, random: () => number) {
    this.#at = surroundings;
    this.#random = random;
  }

  /** Answers until the screen shows what `stop` looks for. By default, that is a saved set-up. */
  async work(stop = (view: SetupView) => view.title === 'The set-up is saved'): Promise<SetupView> {
    for (let view = await this.#at.screen(); ; view = await this.#at.screen()) {
      if (view.prompt !== this.seen.at(-1)?.prompt) this.seen.push(view);
      if (stop(view)) return view;
      if (this.seen.length > 250) throw new Error(`going in circles at ${view.state}: ${view.doubt}`);
      await this.#answer(view);
    }
  }

  async #answer(view: SetupView): Promise<void> {
    const at = this.#at;
    const wheel = view.wheel!;
    switch (view.state) {
      case 'busy':
        return at.wait(100);
      case 'closed':
        return at.tap('start');
      case 'lift':
      case 'lower':
        await at.hand({ type: view.state });
        return at.tap('ready');
      case 'drive-by-hand':
      case 'steer-by-hand':
        if (view.doubt) return at.tap('nudge');
        if (view.state === 'drive-by-hand') await at.hand({ type: 'roll', wheel, deg: 180 });
        else if (!at.body().self_locking) await at.hand({ type: 'steer', wheel, deg: 45 });
        return at.tap('done');
      case 'choose-id':
        return at.tap(view.choices[0]!.id);
      case 'nudge':
        this.#beforeNudge = at.body();
        await at.hold('nudge');
        return at.wait(400);
      case 'which-wheel':
        return at.tap(this.#twitch()?.corner ?? 'nothing');
      case 'which-way':
        return at.tap(this.#twitch()!.way);
      case 'confirm-settings':
        return at.tap('store');
      case 'zero':
        await this.#point(wheel, this.#error(ERROR.straightEdgeDeg));
        return at.tap('done');
      case 'quarter-turn':
        await this.#point(wheel, (view.gesture === 'clockwise' ? 90 : -90) + this.#error(ERROR.squareDeg));
        return at.tap('done');
      case 'ends':
        if (at.body().self_locking) return at.tap('quarter');
        for (const side of [-1, 1]) await this.#point(wheel, side * this.#wheel(wheel).stop_deg!);
        return at.tap('done');
      case 'turn-aside':
        return at.tap('done');
      case 'power-cycle':
        return this.#once(view, () => at.cyclePower());
      case 'prove-estop':
        return at.hold('run', undefined, () => at.wait(1200).then(() => at.estop(true)));
      case 'release-estop':
        return this.#once(view, () => at.estop(false));
      case 'prove-timeout':
      case 'point-wheels':
      case 'braking':
        return at.hold('run');
      case 'distance':
        await this.#run(view, () => at.body().from_mark.ahead_m);
        return at.tap('measured', at.body().from_mark.ahead_m + this.#error(ERROR.tapeM));
      case 'spin':
        await this.#run(view, () => at.body().from_mark.turned_deg);
        return at.tap('measured', at.body().from_mark.turned_deg + this.#error(ERROR.turnDeg));
      case 'doubt-scale':
        return at.tap('right');
      case 'confirm-save':
        return at.tap('save');
      default:
        throw new Error(
          `did not expect ${view.state}: ${view.title}. ${view.doubt} ${view.notes.join('\n')}`,
        );
    }
  }

  #error(most: number): number {
    return (this.#random() * 2 - 1) * most;
  }

  #wheel(corner: Corner, body = this.#at.body()) {
    return body.wheels.find((each) => each.corner === corner)!;
  }

  /** For a question that the rover answers, a little later. */
  async #once({ prompt }: SetupView, act: () => Promise<void>): Promise<void> {
    if (!this.#tried.has(`${prompt}`)) await act();
    this.#tried.add(`${prompt}`);
    await this.#at.wait(100);
  }

  #twitch() {
    for (const { corner, rolled_deg, steer_deg = 0 } of this.#at.body().wheels) {
      const before = this.#wheel(corner, this.#beforeNudge);
      const [rolled, steered] = [rolled_deg - before.rolled_deg, steer_deg - (before.steer_deg ?? 0)];
      if (Math.abs(steered) > VISIBLE_DEG)
        return { corner, way: steered > 0 ? 'clockwise' : 'counter-clockwise' };
      if (Math.abs(rolled) > VISIBLE_DEG) return { corner, way: rolled > 0 ? 'forward' : 'backward' };
    }
    return undefined;
  }

  async #point(wheel: Corner, deg: number): Promise<void> {
    const at = this.#at;
    const gap = () => deg - this.#wheel(wheel).steer_deg!;
    if (!at.body().self_locking) return at.hand({ type: 'steer', wheel, deg: gap() });
    for (let presses = 0; Math.abs(gap()) > 0.2; presses++) {
      if (presses > 40) throw new Error(`cannot point ${wheel} with the buttons`);
      const start = gap();
      // Let go early, and come nearer with the next press.
      let looks = 0;
      await at.hold(start > 0 ? 'right' : 'left', () => gap() / start < 0.5 || ++looks > 80);
      await at.wait(300);
    }
  }

  /** Marks the floor, and holds the button until the rover has gone and stands again. */
  async #run(view: SetupView, travel: () => number): Promise<void> {
    const at = this.#at;
    if (!view.doubt) await at.hand({ type: 'mark' });
    let stands = false;
    await at.hold(
      'run',
      () => stands,
      async () => {
        await at.wait(3000);
        for (let last = NaN; travel() !== last; await at.wait(700)) last = travel();
        stands = true;
      },
    );
  }
}
