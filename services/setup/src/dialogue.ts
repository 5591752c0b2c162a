import { Refusal, type SetupView } from '@swervebus/messages';

type Shown = Pick<SetupView, 'state' | 'title' | 'text'> &
  Partial<Pick<SetupView, 'doubt' | 'wheel' | 'gesture' | 'notes' | 'holds' | 'number'>>;

/** One state of the set-up. It ends when the user makes a choice, or when the rover does what was asked. */
export interface Question<Choice extends string = string> extends Shown {
  /** Labels, by id. The first is the usual one. */
  readonly choices?: Readonly<Partial<Record<Choice, string>>>;
  /** Called with each reading. Returns a choice once the rover's motion has answered the question. */
  readonly until?: () => Choice | undefined;
  readonly readings?: () => SetupView['readings'];
}

export interface Answer<Choice extends string = string> {
  readonly choice: Choice;
  /** NaN unless the question asked for a number. */
  readonly value: number;
}

/** Thrown to end a step while it waits. `to` is an exit, or the step to go to. */
export class Leave extends Error {
  readonly to: string;

  constructor(to: string) {
    super(`left for ${to}`);
    this.to = to;
  }
}

interface Open {
  readonly question: Question;
  readonly resolve: (answer: Answer) => void;
  readonly reject: (error: unknown) => void;
}

/** Holds the single open question, shared by all viewers, and takes the first answer to it. */
export class Dialogue {
  /** The question's id. An answer must quote it, so a double tap cannot answer the next question. */
  prompt: number;
  #open?: Open;
  readonly #onChange: () => void;

  constructor(firstPrompt: number, onChange: () => void) {
    this.prompt = firstPrompt;
    this.#onChange = onChange;
  }

  get question(): Question | undefined {
    return this.#open?.question;
  }

  ask<const Choice extends string>(question: Question<Choice>): Promise<Answer<Choice>> {
    return new Promise((resolve, reject) => {
      // Only this question's own choices get through `answer` and `review`.
      this.#open = { question, resolve: resolve as Open['resolve'], reject };
      this.prompt++;
      this.#onChange();
    });
  }

  /** Shows a state with no choices until the work is done. */
  async during<Result>(shown: Shown, work: Promise<Result>): Promise<Result> {
    const isDone = { now: false };
    const settle = (): void => {
      isDone.now = true;
      this.review();
    };
    work.then(settle, settle);
    await this.ask({ ...shown, until: () => (isDone.now ? 'done' : undefined) });
    return work;
  }

  answer(choice: string, value: number | undefined): void {
    const question = this.question;
    const ids = Object.keys(question?.choices ?? {});
    if (!ids.includes(choice))
      throw new Refusal(`is not one of ${ids.join(', ') || 'any, for now'}`, 'choice');
    if (question?.number !== undefined && choice === ids[0] && value === undefined)
      throw new Refusal(`give a number, in ${question.number}`, 'value');
    this.#close()?.resolve({ choice, value: value ?? NaN });
  }

  leave(to: string): void {
    this.#close()?.reject(new Leave(to));
  }

  review(): void {
    const choice = this.question?.until?.();
    if (choice !== undefined) this.#close()?.resolve({ choice, value: NaN });
  }

  #close(): Open | undefined {
    const open = this.#open;
    this.#open = undefined;
    return open;
  }
}
