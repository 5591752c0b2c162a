import { messageOf } from '@swervebus/bus';
import { wheelsOf, type Config } from '@swervebus/config';
import { Refusal, requests, topics, type MoveReport, type SetupView } from '@swervebus/messages';
import { steeringAngleDeg } from '@swervebus/vesc';
import { isDeepStrictEqual } from 'node:util';
import { Bench } from './bench.ts';
import type { ConfigFile } from './config-file.ts';
import type { SetupContext } from './context.ts';
import { Dialogue, Leave } from './dialogue.ts';
import { askForStance, prepareBench, trustsConfig } from './prepare.ts';
import { Progress } from './progress.ts';
import { whyNotDone, type Session, type Step } from './step.ts';
import { find } from './steps/find.ts';
import { braking, distance, spin } from './steps/ground.ts';
import { power } from './steps/power.ts';
import { save } from './steps/save.ts';
import { settings } from './steps/settings.ts';
import { steering } from './steps/steering.ts';
import { stops } from './steps/stops.ts';

const STEPS: readonly Step[] = [find, settings, steering, power, stops, distance, spin, braking, save];
const EXITS = [
  { id: 'skip', label: 'Skip this step' },
  { id: 'pause', label: 'Pause' },
];
const REDRAW_MS = 200;
/** An internal exit, with no button: the bench was lost, so the step's readings are invalid and it must restart. */
const BENCH_LOST = 'bench-lost';

/**
 * The guided set-up. It is closed, or in one step, and a step is always at one named question.
 *
 *     closed ─ start ▶ step ─ done, or skip ▶ the next open step … ▶ closed
 *                       ├─ pause ▶ closed
 *                       ├─ a step's id ▶ that step
 *                       └─ an error ▶ trouble ─ again ▶ the same step
 */
export class SetupMachine {
  readonly #context: SetupContext;
  readonly #file: ConfigFile;
  readonly #onSaved: () => void;
  readonly #steps: readonly Step[];
  readonly #progress: Progress;
  readonly #dialogue: Dialogue;
  readonly #bench: Bench;
  #draft: Config;
  #step?: Step;
  /** What the user last confirmed. A pause forgets it. */
  #stance?: Step['stance'];
  /** The user has vouched for the config's ids. A pause forgets it. */
  #isConfigTrusted = false;
  #shown?: SetupView;
  /** The last press at the open question. */
  #press?: () => MoveReport | undefined;

  constructor(context: SetupContext, file: ConfigFile, onSaved: () => void) {
    this.#context = context;
    this.#file = file;
    this.#onSaved = onSaved;
    this.#steps = STEPS.filter((step) => !step.needsSteering || context.config.drive.type === 'swerve');
    this.#progress = new Progress(context);
    this.#draft = this.#progress.draft;
    // Question ids start from the time of day, so that an answer from before a restart matches no new question.
    this.#dialogue = new Dialogue(context.stamp().sec * 1000, () => {
      this.#press = this.#dialogue.question?.holds && this.#bench.nextPress();
      this.#show();
    });
    this.#bench = new Bench(
      context,
      () => this.#dialogue.review(),
      () => this.#dialogue.leave(BENCH_LOST),
    );
  }

  start(): void {
    const context = this.#context;
    context.serve(requests.answerSetup, ({ prompt, choice, value }) => {
      if (prompt !== this.#dialogue.prompt) throw new Refusal('that question has been answered', 'prompt');
      const ways = [...this.#steps, ...(this.#step ? EXITS : [])];
      if (ways.some(({ id }) => id === choice) && !this.#dialogue.question?.choices?.[choice])
        this.#dialogue.leave(choice);
      else this.#dialogue.answer(choice, value);
      return {};
    });
    context.every(REDRAW_MS, () => {
      if (!this.#step) return;
      this.#dialogue.review();
      this.#show();
    });
    context.onStop(() => this.#bench.close());
    void this.#run();
  }

  async #run(): Promise<never> {
    for (;;) {
      this.#draft = this.#progress.draft;
      try {
        this.#step = await (this.#step ? this.#take(this.#step) : this.#waitClosed());
      } catch (error) {
        this.#step = this.#after(error instanceof Leave ? error.to : 'pause');
      }
    }
  }

  async #waitClosed(): Promise<Step | undefined> {
    const progress = this.#progress;
    this.#bench.close();
    this.#stance = undefined;
    this.#isConfigTrusted = false;
    const next = this.#nextOpen();
    const isFresh = this.#steps.every((step) => progress.statusOf(step) === 'open');
    const isSaved = progress.statusOf(save) === 'done';
    const { choice } = await this.#dialogue.ask({
      state: 'closed',
      title: isFresh ? 'Set up the rover' : isSaved ? 'The set-up is saved' : 'The set-up is not saved yet',
      text: isFresh
        ? 'This finds which VESC moves which wheel, stores their settings, proves the stops and measures the rover. You need a stand, a straight edge, a square and a tape measure.'
        : 'Choose a step to do it again.',
      notes: this.#steps.flatMap((step) =>
        progress.statusOf(step) === 'skipped' ? `${step.label}: skipped` : progress.notesOf(step),
      ),
      choices: {
        ...(next && { start: isFresh ? 'Start' : 'Carry on' }),
        ...(!isFresh && { forget: 'Start over' }),
      },
    });
    if (choice === 'start') return next;
    progress.forget();
    return undefined;
  }

  /** Gives the step that follows. */
  async #take(step: Step): Promise<Step | undefined> {
    const session: Session = {
      context: this.#context,
      dialogue: this.#dialogue,
      bench: this.#bench,
      file: this.#file,
      changes: this.#progress.changes,
      draft: this.#draft,
      unfinished: this.#steps
        .filter((each) => each !== step && this.#progress.statusOf(each) !== 'done')
        .map(({ label }) => label),
      reopen: (earlier) => this.#progress.reopen(earlier),
    };
    try {
      if (step.stance && step.stance !== this.#stance) await askForStance(session, step.stance);
      this.#stance = step.stance;
      if (step.stance) await prepareBench(session, step);
      if (step.rolls && this.#progress.statusOf(find) !== 'done' && !this.#isConfigTrusted) {
        this.#isConfigTrusted = await trustsConfig(session);
        if (!this.#isConfigTrusted) return find;
      }
      const outcome = await step.run(session);
      this.#progress.finish(step, outcome);
      if (outcome.saved) this.#onSaved();
      return this.#nextOpen(step);
    } catch (error) {
      if (error instanceof Leave && error.to !== BENCH_LOST) throw error;
      const cause =
        error instanceof Leave ? 'the CAN driver was away, so the readings are void' : messageOf(error);
      await this.#dialogue.ask({
        state: 'trouble',
        title: 'This step cannot go on',
        text: 'What the other steps found is kept.',
        doubt: `${cause.charAt(0).toUpperCase()}${cause.slice(1)}.`,
        choices: { again: 'Try again' },
      });
      return step;
    }
  }

  #after(exit: string): Step | undefined {
    const step = this.#step;
    if (exit === BENCH_LOST) return step;
    if (exit !== 'skip' || !step) return this.#steps.find(({ id }) => id === exit);
    this.#progress.skip(step);
    return this.#nextOpen(step);
  }

  #nextOpen(after?: Step): Step | undefined {
    const later = this.#steps.slice(after ? this.#steps.indexOf(after) + 1 : 0);
    return later.find((step) => this.#progress.statusOf(step) === 'open');
  }

  #show(): void {
    const question = this.#dialogue.question;
    if (!question) return;
    const { choices = {}, readings, until: _until, ...shown } = question;
    const press = this.#press?.();
    const view: SetupView = {
      notes: [],
      holds: [],
      ...shown,
      doubt: press?.why === undefined ? shown.doubt : whyNotDone(press),
      prompt: this.#dialogue.prompt,
      steps: this.#steps.map((step) => ({
        id: step.id,
        label: step.label,
        status: step === this.#step ? 'current' : this.#progress.statusOf(step),
      })),
      wheels: this.#wheels(),
      readings: readings?.() ?? [],
      choices: Object.entries(choices).map(([id, label = id]) => ({ id, label })),
      exits: this.#step ? EXITS : [],
    };
    if (!isDeepStrictEqual(view, this.#shown)) this.#context.publish(topics.setupState, view);
    this.#shown = view;
  }

  /** Only what a step has found is shown as known. */
  #wheels(): SetupView['wheels'] {
    const knows = (step: Step): boolean => step !== this.#step && this.#progress.statusOf(step) !== 'open';
    return wheelsOf(this.#draft).map(({ corner, x, y, drive, steer }) => {
      if (!knows(find)) return { corner, x, y };
      const isAimed = steer && knows(steering) && this.#bench.hears(steer.id);
      const steer_deg = isAimed
        ? Math.round(steeringAngleDeg(this.#bench.read(steer.id).position_deg, steer))
        : undefined;
      return { corner, x, y, drive_id: drive.id, steer_id: steer?.id, steer_deg };
    });
  }
}
