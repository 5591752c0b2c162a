import { existsSync } from 'node:fs';
import { basename } from 'node:path';
import { messageOf, printable, type Client } from '@swervebus/bus';
import { InputError, readText } from '@swervebus/config';
import { quote, Refusal, requests, validate, VescBackup } from '@swervebus/messages';

const MAX_FILE_BYTES = 65_536;

/** Finds a local file, or else a backup saved by the CAN driver, whose folder may be in another Docker container. */
export async function findBackup(client: Client, file: string): Promise<VescBackup> {
  if (existsSync(file)) return readBackup(file);
  const name = basename(file);
  const { names } = await client.call(requests.listVescBackups, {});
  if (names.includes(name)) return client.call(requests.getVescBackup, { name });
  throw new InputError(`${quote(file)} is neither a file nor one that "swervebus vesc backups" lists`);
}

function readBackup(file: string): VescBackup {
  const { text } = readText(file, MAX_FILE_BYTES);
  try {
    return validate(VescBackup, JSON.parse(text));
  } catch (error) {
    const field = error instanceof Refusal && error.field ? `${error.field}: ` : '';
    throw new InputError(`${file} is not a VESC backup: ${field}${printable(messageOf(error))}`);
  }
}

export async function listBackups(client: Client): Promise<void> {
  const { folder, names } = await client.call(requests.listVescBackups, {});
  console.error(printable(`The CAN driver has ${names.length || 'none'} in ${folder}`));
  for (const name of names) console.log(printable(name));
}
