// What `apply` and `restore` would do to one VESC. Nothing here touches the bus.
import type { Config } from '@swervebus/config';
import { Refusal, type SettingChange, type StoreResult, type VescBackup } from '@swervebus/messages';
import {
  changeAppBlock,
  crc16,
  readAppBlock,
  signatureOf,
  withAddressOf,
  type Identity,
} from '@swervebus/vesc';
import { unknownLayout, type Reading } from './reading.ts';
import { changesBetween, changesByHand, isHarmlessApp, wantedChanges } from './wanted.ts';

const RELEASE_WARNING =
  'Storing releases each motor for about half a second. On a slope the rover rolls, and an arm falls: chock the wheels and rest the arm first.';
const STATUS_FRAME_BITS = 140;
/** The share of the bus that status messages may take. Commands need the rest. */
const MAX_STATUS_LOAD = 0.5;

/** A VESC whose app block is to be replaced. */
export interface Write {
  readonly reading: Reading & { readonly identity: Identity; readonly appBlock: Buffer };
  readonly block: Buffer;
}

/** `result` is what a dry run answers. Only `would-change` comes with a write. */
export interface Plan {
  readonly result: StoreResult;
  readonly write?: Write;
  readonly warnings?: readonly string[];
}

const failed = (id: number, problem: string): Plan => ({
  result: { id, outcome: 'failed', changes: [], problem },
});

export function planApply(reading: Reading, config: Config): Plan {
  const { id, identity, appBlock } = reading;
  if (!appBlock || !identity) return failed(id, reading.problems.join('; '));
  const present = readAppBlock(appBlock);
  if (!present) {
    const problem = unknownLayout('app', appBlock);
    return { result: { id, outcome: 'by-hand', changes: changesByHand(config), problem } };
  }
  const block = changeAppBlock(appBlock, wantedChanges(present, config));
  return planWrite({ reading: { ...reading, identity, appBlock }, block }, knownChanges(appBlock, block));
}

/** Throws a Refusal for a backup that must not be written to any VESC. */
export function savedBlockOf(backup: VescBackup): Buffer {
  const block = Buffer.from(backup.app_block, 'hex');
  if (crc16(block) !== backup.app_block_crc)
    throw new Refusal('the backup is damaged: its app_block does not match its app_block_crc');
  if (!readAppBlock(block)) throw new Refusal(`the backup is not written, as ${unknownLayout('app', block)}`);
  return block;
}

/** `reading` is of the chip that the block was saved from. */
export function planRestore(reading: Reading, saved: Buffer): Plan {
  const { id, identity, appBlock } = reading;
  if (!appBlock || !identity) return failed(id, reading.problems.join('; '));
  if (signatureOf(appBlock) !== signatureOf(saved) || appBlock.length !== saved.length)
    return failed(
      id,
      `its firmware is now ${identity.firmware}, whose settings are laid out unlike the backup's`,
    );
  const block = withAddressOf(appBlock, saved);
  const count = block.filter((byte, at) => byte !== appBlock[at]).length;
  const changes = [
    ...knownChanges(appBlock, block),
    { setting: 'bytes that differ, in all', to: `${count}` },
  ];
  const plan = planWrite({ reading: { ...reading, identity, appBlock }, block }, changes);
  return plan.write ? { ...plan, warnings: dangersOf(block) } : plan;
}

/** What to tell the person before they agree to these plans. */
export function warningsFor(plans: readonly Plan[], bitrate: number): string[] {
  const written = plans.flatMap(({ write }) => (write && readAppBlock(write.block)) ?? []);
  if (written.length === 0) return [];
  const sets = written.flatMap(({ status, secondStatus }) =>
    secondStatus ? [status, secondStatus] : [status],
  );
  const framesPerS = sets.reduce((sum, { messages, rateHz }) => sum + messages.length * rateHz, 0);
  const load = (framesPerS * STATUS_FRAME_BITS) / bitrate;
  const crowded = `The status messages will take ${Math.round(load * 100)}% of the bus: lower their rates in VESC Tool, or raise the bit rate.`;
  return [
    RELEASE_WARNING,
    ...(load > MAX_STATUS_LOAD ? [crowded] : []),
    ...plans.flatMap(({ warnings }) => warnings ?? []),
  ];
}

function planWrite(write: Write, changes: SettingChange[]): Plan {
  const { id, appBlock } = write.reading;
  return write.block.equals(appBlock)
    ? { result: { id, outcome: 'unchanged', changes: [] } }
    : { result: { id, outcome: 'would-change', changes }, write };
}

function knownChanges(from: Buffer, to: Buffer): SettingChange[] {
  const [before, after] = [readAppBlock(from), readAppBlock(to)];
  return before && after ? changesBetween(before, after) : [];
}

function dangersOf(block: Buffer): string[] {
  const settings = readAppBlock(block);
  if (!settings) return [];
  const { app, timeoutMs, timeoutBrakeAmps } = settings;
  return [
    !isHarmlessApp(app) && `The app "${app}" can start the motor at once, and the e-stop cannot stop it.`,
    !(timeoutMs > 0 && timeoutBrakeAmps > 0) &&
      'With these settings the motor does not brake if the computer dies.',
  ].filter((warning) => warning !== false);
}
