import { messageOf } from '@swervebus/bus';
import { Refusal, type StoreResult, type VescBackup } from '@swervebus/messages';
import { crc16, setAppBlock } from '@swervebus/vesc';
import { whyNotAtRest } from './at-rest.ts';
import type { Backups } from './backups.ts';
import { NoAnswer, TRIES, type Conversation } from './conversation.ts';
import type { Plan, Write } from './plans.ts';
import { askForAppBlock } from './reading.ts';

/** The firmware takes 300 ms, and longer when it has to erase a page of its flash. */
const STORING_MS = 2000;

/** What storing needs of the driver. */
export interface StoringHost {
  readonly conversation: Conversation;
  readonly backups: Backups;
  /** The config's VESCs. */
  readonly ids: readonly number[];
  labelOf(id: number): string;
  timeOfDay(): Date;
  /** Why nothing may be stored now, judged without querying the VESCs. */
  whyNotNow(): string | undefined;
  /** Blocks commands. `released` are the motors that go limp, and whose VESCs fall silent meanwhile. */
  hold(released: readonly number[]): void;
  endHold(): void;
}

/** Carries the plans out, one VESC after another. Throws a Refusal, with nothing written, unless all is at rest. */
export async function store(plans: readonly Plan[], host: StoringHost): Promise<StoreResult[]> {
  const writes = plans.flatMap(({ write }) => write ?? []);
  if (writes.length === 0) return plans.map(({ result }) => result);

  const concerned = new Set([...host.ids, ...writes.flatMap(({ reading }) => idsOf(reading.board))]);
  const { ids: present } = await host.conversation.find([...concerned]);
  const whyNot = async (ids: readonly number[]): Promise<string | undefined> =>
    host.whyNotNow() ??
    (await whyNotAtRest(host.conversation, ids, (id) => host.labelOf(id))) ??
    host.whyNotNow();
  // Check before `hold`, which would stop a rover that is driving.
  const cause = await whyNot(present);
  if (cause !== undefined) throw new Refusal(`nothing was stored, as ${cause}`);

  const results: StoreResult[] = [];
  const done = new Map<number, Outcome>();
  host.hold([]);
  try {
    for (const { result, write } of plans) {
      if (!write) {
        results.push(result);
        continue;
      }
      const { id, board } = write.reading;
      // The two motors of a dual board share one app block.
      let outcome = done.get(board);
      if (!outcome) {
        const isDual = id !== board || (present.includes(id + 1) && (await isSecondMotor(id + 1, host)));
        const motors = isDual ? idsOf(board) : [id];
        outcome = await storeOne(write, motors, host, () => whyNot(motors));
      }
      done.set(board, outcome);
      results.push({ ...result, ...outcome });
    }
  } finally {
    host.endHold();
  }
  return results;
}

type Outcome = Pick<StoreResult, 'outcome' | 'backup' | 'problem'>;

/** The ids of a board's motors, should it have two. */
function idsOf(board: number): number[] {
  return board < 254 ? [board, board + 1] : [board];
}

/** Whether `id` is a dual board's second motor; the first motor cannot tell us. With no answer, assumes that it is. */
function isSecondMotor(id: number, { conversation }: StoringHost): Promise<boolean> {
  return askForAppBlock(conversation, id).then(
    ({ board }) => board !== id,
    () => true,
  );
}

async function storeOne(
  write: Write,
  motors: readonly number[],
  host: StoringHost,
  whyNot: () => Promise<string | undefined>,
): Promise<Outcome> {
  const { reading, block } = write;
  const backup = backupOf(write, host.timeOfDay());
  const name = `${backup.saved_at.replaceAll(':', '-')}-vesc-${reading.id}.json`;
  try {
    await host.backups.save(name, backup);
  } catch (error) {
    return {
      outcome: 'failed',
      problem: `it is unchanged, as no backup could be saved: ${messageOf(error)}`,
    };
  }

  const failed = (problem: string): Outcome => ({ outcome: 'failed', backup: name, problem });
  if (!(await isStillAsRead(write, host)))
    return failed('it was not written, as a second reading did not confirm the first: run it again');
  let held = reading.appBlock;
  const state = (): string =>
    held.equals(reading.appBlock)
      ? 'it is unchanged'
      : 'it holds other settings than were sent: check it in VESC Tool';
  for (let tried = 0; tried < TRIES; tried++) {
    const cause = await whyNot();
    if (cause !== undefined) return failed(`${state()}, as ${cause}`);
    try {
      held = await writeAndReadBack(write, motors, host);
    } catch (error) {
      if (!(error instanceof NoAnswer)) throw error;
      return failed(`it may or may not have changed, as it could not be read back: ${error.message}`);
    }
    if (held.equals(block)) return { outcome: 'changed', backup: name };
  }
  return failed(
    `after ${TRIES} tries ${state()} (frames are being lost, or its maker has locked its settings)`,
  );
}

/** The whole block is written back, so check that it was read correctly and that nobody has changed it since. */
function isStillAsRead({ reading }: Write, { conversation }: StoringHost): Promise<boolean> {
  return askForAppBlock(conversation, reading.id).then(
    ({ answer }) => answer.equals(reading.appBlock),
    () => false,
  );
}

async function writeAndReadBack(write: Write, motors: readonly number[], host: StoringHost): Promise<Buffer> {
  const { id, board } = write.reading;
  const { conversation } = host;
  host.hold(motors);
  try {
    // No answer can mean that part of the write was lost, or only the answer. Reading the block back tells which.
    await conversation
      .ask(id, setAppBlock(write.block), {
        isOwn: (from) => from.board === board,
        tries: 1,
        waitMs: STORING_MS,
      })
      .catch((error: unknown) => {
        if (!(error instanceof NoAnswer)) throw error;
      });
    return (await askForAppBlock(conversation, id)).answer;
  } finally {
    host.hold([]);
  }
}

function backupOf({ reading: { id, identity, appBlock, motorBlock } }: Write, now: Date): VescBackup {
  return {
    format: 'swervebus-vesc-backup',
    version: 1,
    saved_at: now.toISOString(),
    id,
    hardware: identity.hardware,
    firmware: identity.firmware,
    chip_id: identity.chipId,
    app_block: appBlock.toString('hex'),
    app_block_crc: crc16(appBlock),
    motor_block: motorBlock?.toString('hex'),
  };
}
