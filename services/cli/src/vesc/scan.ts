import { printable, type Client } from '@swervebus/bus';
import { requests, VESC_SETTINGS_TIMEOUT_MS, type VescSettings } from '@swervebus/messages';
import { formatTable } from '../command.ts';

const kbit = (bitrate: number): string => `${bitrate / 1000} kbit/s`;

function unit(value: number | undefined, name: string): string | undefined {
  return value === undefined ? undefined : `${value} ${name}`;
}

const COLUMNS: Readonly<Record<string, (vesc: VescSettings) => string | number | undefined>> = {
  id: ({ id }) => id,
  'in config': ({ in_config }) => (in_config ? 'yes' : 'no'),
  hardware: ({ hardware }) => hardware,
  firmware: ({ firmware }) => firmware,
  'time-out': ({ timeout_ms }) => (timeout_ms === 0 ? 'never' : unit(timeout_ms, 'ms')),
  'its brake': ({ timeout_brake_current }) => unit(timeout_brake_current, 'A'),
  status: ({ status_messages: messages, status_rate_hz }) =>
    messages && (messages.length > 0 ? `${messages.join(',')} at ${status_rate_hz} Hz` : 'none'),
  'bit rate': ({ bitrate }) => bitrate && kbit(bitrate),
  app: ({ app }) => app,
  'min ERPM': ({ min_erpm }) => min_erpm,
  sensor: ({ sensor_mode }) => sensor_mode,
  'motor max': ({ max_current }) => unit(max_current, 'A'),
  'brake max': ({ max_brake_current }) => unit(max_brake_current, 'A'),
};

/** Gives the exit code: 1 if no VESC answers. */
export async function scan(client: Client, flags: { json: boolean; tryBitrates: boolean }): Promise<number> {
  const ask = { try_bitrates: flags.tryBitrates };
  const result = await client.call(requests.scanVescs, ask, VESC_SETTINGS_TIMEOUT_MS);
  const { port, problem, bitrate, untried_bitrates, vescs } = result;
  const warn = (text: string): void => console.error(printable(text));

  const cells = (vesc: VescSettings): string[] =>
    Object.values(COLUMNS).map((cell) => printable(String(cell(vesc) ?? '?')));
  if (flags.json) console.log(JSON.stringify(result));
  else if (vescs.length > 0) console.log(formatTable([Object.keys(COLUMNS), ...vescs.map(cells)]));

  for (const vesc of vescs) if (vesc.problem) warn(`VESC ${vesc.id}: ${vesc.problem}`);
  if (problem) warn(problem);
  if (vescs.length > 0) {
    const wanted = result.config_bitrate ?? bitrate;
    if (bitrate !== wanted)
      warn(
        `They answer at ${kbit(bitrate)}, and can.bitrate is ${kbit(wanted)}. Set can.bitrate to ${bitrate}, or change each VESC's CAN baud rate in VESC Tool.`,
      );
    return 0;
  }
  const isExhausted = untried_bitrates.length === 0;
  warn(
    `No VESC answers on ${port} at ${kbit(bitrate)}${isExhausted ? ', or at any other usual bit rate' : ''}.`,
  );
  warn('Check their power, the wiring and both 120 Ω terminators.');
  if (!isExhausted) {
    const how = flags.tryBitrates ? '' : ' with "swervebus vesc scan --try-bitrates"';
    warn(`A new VESC runs at 500 kbit/s. Try ${untried_bitrates.map(kbit).join(', ')}${how}.`);
  }
  return 1;
}
