import * as z from 'zod';
import { defineRequest } from '../request.ts';
import { definePayload } from '../topic.ts';
import { CORNERS } from './drive.ts';

/** How often a page or a terminal repeats `setup/hold` while its button is down. */
export const HOLD_PERIOD_MS = 50;
/** The longest VESC time-out that the set-up can test. The CAN driver stays silent for that test. */
export const LONGEST_PROVEN_TIMEOUT_MS = 1000;
/** The `reason` in `safety/state` while the bench is open. */
export const SETUP_HAS_WHEELS = 'the set-up has the wheels; pause it to drive';

const vescId = z.int().min(0).max(254);
const direction = z.literal([1, -1]);

/** What a held button does. The CAN driver caps each kind; docs/setup.md has the limits. */
export const SetupMove = z.discriminatedUnion('type', [
  z.strictObject({
    type: z.literal('nudge'),
    id: vescId,
    direction,
    reach: z.enum(['short', 'long']).describe('short is safe for steering; long shows on a rolling wheel.'),
  }),
  z.strictObject({ type: z.literal('jog'), id: vescId, direction }),
  z.strictObject({
    type: z.literal('prove-timeout'),
    id: vescId,
    timeout_ms: z.number().min(1).max(LONGEST_PROVEN_TIMEOUT_MS),
  }),
  z.strictObject({
    type: z.literal('roll'),
    steer: z
      .array(
        z.strictObject({
          id: vescId,
          center: z.number().min(0).max(360),
          offset: z.number().min(-180).max(180).describe('VESC degrees from `center`.'),
        }),
      )
      .max(4),
    drive: z
      .array(z.strictObject({ id: vescId, erpm: z.number() }))
      .max(4)
      .describe('With none, it only points the wheels.'),
    counts: z.number().positive().describe('It brakes after this many tachometer counts.'),
  }),
]);
export type SetupMove = z.output<typeof SetupMove>;

export const BenchReading = z.strictObject({
  id: vescId,
  heard: z.boolean().describe('While false, the other fields are old.'),
  erpm: z.number(),
  position_deg: z.number(),
  turned_deg: z.number().describe('The change of position since the bench opened, not wrapped.'),
  counts: z.number().describe('Of the tachometer, since the bench opened.'),
});
export type BenchReading = z.output<typeof BenchReading>;

export const MoveReport = z.strictObject({
  press: z.string(),
  move: SetupMove,
  end: z
    .enum(['done', 'let-go', 'stopped', 'failed'])
    .optional()
    .describe('Left out while it moves. stopped: by the e-stop or the hardware.'),
  why: z.string().optional(),
  braked_after_ms: z.number().optional().describe('For a time-out that was proven.'),
  at_end: z.array(BenchReading).optional().describe('Its motors, at the moment that it ended.'),
});
export type MoveReport = z.output<typeof MoveReport>;

export const BenchReport = z.strictObject({
  opened: z.number().describe('Differs each time that the bench opens, when its sums start again.'),
  readings: z.array(BenchReading),
  last_move: MoveReport.optional(),
});
export type BenchReport = z.output<typeof BenchReport>;

const Choice = z.strictObject({ id: z.string(), label: z.string() });

export const SetupView = z.strictObject({
  state: z.string().describe('The name of the question, or `closed`.'),
  prompt: z.int().describe('Rises with every new question.'),
  steps: z.array(Choice.extend({ status: z.enum(['open', 'current', 'done', 'skipped']) })),
  title: z.string(),
  text: z.string(),
  doubt: z.string().optional().describe('Why the last answer was questioned, or what went wrong.'),
  wheels: z.array(
    z.strictObject({
      corner: z.enum(CORNERS),
      x: z.number(),
      y: z.number(),
      drive_id: vescId.optional(),
      steer_id: vescId.optional(),
      steer_deg: z.number().optional().describe('Clockwise, once its zero is known.'),
    }),
  ),
  wheel: z.enum(CORNERS).optional().describe('The wheel in question.'),
  gesture: z.enum(['roll', 'clockwise', 'counter-clockwise', 'straight', 'ahead', 'spin']).optional(),
  readings: z.array(z.strictObject({ label: z.string(), value: z.string(), moved: z.boolean() })),
  notes: z.array(z.string()).describe('Results, or the lines of a change.'),
  holds: z.array(Choice.extend({ move: SetupMove })).describe('Buttons to hold, through `setup/hold`.'),
  number: z.string().optional().describe('The unit of the number that the first choice takes.'),
  choices: z.array(Choice),
  exits: z.array(Choice).describe('Choices that leave the question: skip and pause.'),
});
export type SetupView = z.output<typeof SetupView>;

export const setupPayloads = {
  setupState: definePayload({
    schema: SetupView,
    description:
      'What the guided set-up asks now, with its live readings. The page and the terminal draw it.',
  }),
  setupHold: definePayload({
    schema: z.strictObject({
      press: z.string().min(1).max(64).describe('New for each press. One press moves once.'),
      move: SetupMove.optional().describe('Left out: the button was let go.'),
    }),
    maxBytes: 2048,
    description: `Repeated every ${HOLD_PERIOD_MS} ms while a button of the set-up is held.`,
  }),
  setupBench: definePayload({
    schema: BenchReport,
    description: 'During the set-up: what each VESC reads, and how the last held button ended.',
  }),
};

export const setupRequests = {
  answerSetup: defineRequest({
    pattern: 'setup/answer',
    ask: z.strictObject({
      prompt: z.int().describe('That of the question in `setup/state`.'),
      choice: z.string().max(40).describe('The id of a choice, an exit or a step.'),
      value: z.number().optional(),
    }),
    answer: z.strictObject({}),
    server: 'setup',
    callers: ['operator'],
    description: "Answers the set-up's question.",
  }),
  openBench: defineRequest({
    pattern: 'setup/open_bench',
    ask: z.strictObject({
      ids: z.array(vescId).max(32).describe('The VESCs to read. None closes the bench.'),
      drive_ids: z.array(vescId).max(4).default([]).describe('Those among them that may roll.'),
      on_ground: z.boolean().default(false).describe('Those get the hill hold, which would fight a hand.'),
    }),
    answer: z.strictObject({}),
    server: 'can-driver',
    callers: ['operator', 'setup'],
    description:
      'Takes the wheels from every sender for 5 s, so that only `setup/hold` moves them. The set-up repeats it.',
  }),
};
