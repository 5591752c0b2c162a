import { Probe } from './probe.ts';
import { swervebus, type Process, type Variables } from './process.ts';

export interface Up {
  readonly process: Process;
  readonly mqttUrl: string;
  readonly pageUrl: string;
  readonly probe: Probe;
  stop(): Promise<void>;
}

/** `swervebus up` on free ports, once it has said that it can drive. */
export async function up(args: readonly string[] = ['--sim'], variables: Variables = {}): Promise<Up> {
  const process = swervebus(['up', '--port', '0', '--http-port', '0', ...args], variables);
  await process.printed(/rover is ready/);
  const [mqttUrl] = await process.printed(/mqtt:\/\/[\d.:]+/);
  const [pageUrl] = await process.printed(/http:\/\/[\d.:]+/);
  const probe = await Probe.connect(mqttUrl);
  return {
    process,
    mqttUrl,
    pageUrl,
    probe,
    async stop() {
      await probe.close();
      await process.stop('SIGTERM');
    },
  };
}
