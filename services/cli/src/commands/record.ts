import { messageOf, untilSignal } from '@swervebus/bus';
import { InputError } from '@swervebus/config';
import { capture, countOutages, fileTime, prepareToRecord, RecordingFile } from '@swervebus/recorder';
import { CONFIG_FLAG, JSON_FLAG, numberFlag, parseFlags, withClient, type Command } from '../command.ts';

export const command: Command = {
  help: `Usage: swervebus record [FILE] [--duration S] [--json] [--config FILE]

Records everything on the bus to an MCAP file, until Ctrl-C. It never overwrites a file.
Without FILE, the name is made from the time. The exit code is 1 if anything was lost.

  --duration S   stop after S seconds
  --json         print the summary as JSON`,

  async run(args) {
    const { values, positionals } = parseFlags(
      args,
      { ...CONFIG_FLAG, ...JSON_FLAG, duration: { type: 'string' } },
      1,
    );
    const seconds = numberFlag('duration', values.duration, { min: 0, max: 1e6 });
    const path = positionals[0] ?? `swervebus-${fileTime(Date.now())}.mcap`;

    await prepareToRecord();
    const { file, state, outageMs } = await withClient(values.config, async (client) => {
      const file = await RecordingFile.create(path, client.config).catch((error: unknown) => {
        throw new InputError(`cannot create the recording: ${messageOf(error)}`);
      });
      let end = (): void => {};
      const ended = new Promise<void>((resolve) => (end = resolve));
      const state = capture(client, file, end);
      const outages = countOutages(client);
      if (seconds !== undefined) client.after(seconds * 1000, end);
      await client.flush();
      console.error(`recording to ${path}${seconds === undefined ? '; Ctrl-C stops it' : ''}`);
      await Promise.race([ended, untilSignal()]);
      return { file, state, outageMs: await outages() };
    });

    const { recorded, dropped, problem } = state;
    const outageS = Math.ceil(outageMs / 100) / 10;
    const summary = `${path}: ${recorded} messages, ${(file.bytes / 1e6).toFixed(1)} MB${dropped ? `, ${dropped} lost` : ''}`;
    console.log(
      values.json
        ? JSON.stringify({
            file: path,
            messages: recorded,
            dropped,
            disconnected_s: outageS,
            bytes: file.bytes,
          })
        : summary,
    );
    if (dropped > 0) throw new Error(`the recording is incomplete: ${problem ?? 'the disk did not keep up'}`);
    if (outageS > 0)
      throw new Error(`the recording is incomplete: the broker was out of reach for ${outageS} s`);
    return 0;
  },
};
