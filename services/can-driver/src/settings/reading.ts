import { vescTimeout, type Config } from '@swervebus/config';
import type { VescSettings } from '@swervebus/messages';
import {
  getAppBlock,
  getIdentity,
  getMotorBlock,
  idInAppBlock,
  readAppBlock,
  readMotorBlock,
  signatureOf,
  type AppSettings,
  type Identity,
  type Query,
} from '@swervebus/vesc';
import { motorSpecs } from '../limits.ts';
import { NoAnswer, type Answered, type Conversation, type Found } from './conversation.ts';

/** All that one VESC told of itself. */
export interface Reading {
  readonly id: number;
  /** One less than `id` for the second motor of a dual board. */
  readonly board: number;
  readonly identity?: Identity;
  readonly appBlock?: Buffer;
  readonly motorBlock?: Buffer;
  /** Why something is missing. */
  readonly problems: readonly string[];
}

/** The block contains the motor's id. That tells a dual board's answer from a neighbouring VESC's late answer. */
export function askForAppBlock(conversation: Conversation, id: number): Promise<Answered<Buffer>> {
  return conversation.ask(id, getAppBlock, {
    isOwn: ({ answer, board }) => idInAppBlock(answer) === id || (board === id && !readAppBlock(answer)),
  });
}

/** `found` is who has just answered a ping. */
export async function readVesc(conversation: Conversation, id: number, found: Found): Promise<Reading> {
  if (!found.ids.includes(id))
    return { id, board: id, problems: ['it does not answer: check its power, its CAN wiring and its id'] };
  if (found.shared.includes(id))
    return { id, board: id, problems: ['two VESCs have this id: give one of them another in VESC Tool'] };

  const problems: string[] = [];
  const noting = (what: string) => (error: unknown) => {
    if (!(error instanceof NoAnswer)) throw error;
    return void problems.push(`could not read its ${what}: ${error.message}`);
  };
  const app = await askForAppBlock(conversation, id).catch(noting('app settings'));
  const board = app?.board ?? id;
  const ask = async <Answer>(what: string, query: Query<Answer>): Promise<Answer | undefined> => {
    // A device with no app block is most likely not a motor controller, so it gets only one try.
    const asking = {
      isOwn: (answered: Answered<Answer>) => answered.board === board,
      tries: app ? undefined : 1,
    };
    return (await conversation.ask(id, query, asking).catch(noting(what)))?.answer;
  };
  const identity = await ask('firmware version', getIdentity);
  const motorBlock = identity && (await ask('motor settings', getMotorBlock));
  return { id, board, identity, appBlock: app?.answer, motorBlock, problems };
}

export function unknownLayout(what: 'app' | 'motor', block: Buffer): string {
  return `the layout of its ${what} settings is unknown (signature ${signatureOf(block)}, ${block.length} bytes)`;
}

/** The status messages that are on in either of the VESC's two sets. */
export function statusMessagesOf({ status, secondStatus }: AppSettings): number[] {
  const sent = [status, secondStatus].flatMap((set) => (set?.rateHz ? set.messages : []));
  return [...new Set(sent)].toSorted((a, b) => a - b);
}

/** A float32 as it was typed: 0.1, and not 0.10000000149. */
export function asTyped(float: number | undefined): number | undefined {
  return float !== undefined && Number.isFinite(float) ? Number(float.toPrecision(7)) : undefined;
}

export function settingsOf(reading: Reading, config: Config): VescSettings {
  const { id, identity, appBlock, motorBlock } = reading;
  const app = appBlock && readAppBlock(appBlock);
  const motor = motorBlock && readMotorBlock(motorBlock);
  const problems = [
    ...reading.problems,
    ...(appBlock && !app ? [unknownLayout('app', appBlock)] : []),
    ...(motorBlock && !motor ? [unknownLayout('motor', motorBlock)] : []),
  ];
  return {
    id,
    in_config: motorSpecs(config).some((spec) => spec.id === id),
    hardware: identity?.hardware,
    firmware: identity?.firmware,
    chip_id: identity?.chipId,
    timeout_ms: app?.timeoutMs,
    wanted_timeout_ms: vescTimeout(config).ms,
    timeout_brake_current: asTyped(app?.timeoutBrakeAmps),
    status_messages: app && statusMessagesOf(app),
    status_rate_hz: app?.status.rateHz,
    bitrate: app?.bitrate,
    app: app?.app,
    min_erpm: asTyped(motor?.minErpm),
    sensor_mode: motor?.sensorMode,
    max_current: asTyped(motor?.maxAmps),
    max_brake_current: asTyped(motor?.maxBrakeAmps),
    motor_poles: motor?.poles,
    problem: problems.join('; ') || undefined,
  };
}
