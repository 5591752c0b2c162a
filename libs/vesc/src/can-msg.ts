import { didYouMean, quote, Refusal } from '@swervebus/messages';
import { COMMANDS, type Command, type CommandName } from './command.ts';

const PREFIX = 'CAN_PACKET_';
const MAX_LINES = 64;
const FLOAT = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const INTEGER = /^[+-]?\d+$/;

/** One line of `can_msg`: `70 CAN_PACKET_SET_RPM 3000.0 float`. The number always shows a decimal point. */
export function formatCanMsg({ id, name, value }: Command): string {
  const digits = Math.abs(value) < 1e-6 ? '0' : String(value);
  return `${id} ${PREFIX}${name} ${digits.includes('.') ? digits : `${digits}.0`} float`;
}

/** Every command in a `can_msg`. Throws a Refusal if any line is bad: half a message is not acted on. */
export function parseCanMsg(text: string): Command[] {
  const lines = text.split(/[\r\n]+/).filter((line) => line.trim() !== '');
  if (lines.length === 0) throw new Refusal('holds no command', 'data');
  if (lines.length > MAX_LINES)
    throw new Refusal(`${lines.length} lines is over the limit of ${MAX_LINES}`, 'data');
  return lines.map(parseLine);
}

function parseLine(line: string): Command {
  const refuse = (cause: string): Refusal => new Refusal(`${cause} in ${quote(line)}`, 'data');
  const words = line.trim().split(/\s+/);
  const [id = '', command = '', value = '', type = ''] = words;
  if (words.length !== 4) throw refuse(`expected 4 words (ID COMMAND VALUE TYPE) but found ${words.length}`);
  if (!/^\d{1,3}$/.test(id) || Number(id) > 255) throw refuse(`${quote(id)} is not a VESC id`);

  const name = command.slice(PREFIX.length);
  if (!command.startsWith(PREFIX) || !isCommandName(name)) {
    const known = Object.keys(COMMANDS).map((known) => PREFIX + known);
    throw new Refusal(`unknown command ${quote(command)}${didYouMean(command, known)}`, 'data');
  }
  if (type !== 'float' && type !== 'int') throw refuse(`the type must be float or int, not ${quote(type)}`);
  if (!(type === 'int' ? INTEGER : FLOAT).test(value) || !Number.isFinite(Number(value))) {
    throw refuse(`${quote(value)} is not ${type === 'int' ? 'an integer' : 'a finite number'}`);
  }
  if (Math.abs(Number(value)) * COMMANDS[name].scale > 0x7fffffff) {
    throw refuse(`${value} is out of the range that a frame can carry`);
  }
  return { id: Number(id), name, value: Number(value) };
}

function isCommandName(name: string): name is CommandName {
  return Object.hasOwn(COMMANDS, name);
}
