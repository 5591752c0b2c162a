import {
  connectClient,
  LoginRefused,
  messageOf,
  printable,
  readEnvironment,
  type Environment,
} from '@swervebus/bus';
import { CONFIG_FLAG, formatTable, JSON_FLAG, parseFlags, type Command } from '../command.ts';
import { checkSafety, checkServices, isRunning } from '../doctor/bus.ts';
import { checkCanDirectly, checkCanThroughDriver } from '../doctor/can.ts';
import { fail, ok, type Finding } from '../doctor/finding.ts';
import { checkConfig, checkPads } from '../doctor/local.ts';
import { checkPriority } from '../doctor/priority.ts';
import { checkRos } from '../doctor/ros.ts';
import { checkSteering, positionsIn } from '../doctor/steering.ts';
import { survey } from '../survey.ts';

export const command: Command = {
  help: `Usage: swervebus doctor [--json] [--config FILE]

Checks the config, the broker, the services, the pad, the CAN link, and each VESC with its settings, and gives the
fix for whatever is wrong. It moves nothing. Exit code 1 if the rover cannot drive, or might not stop.`,

  async run(args) {
    const { values } = parseFlags(args, { ...CONFIG_FLAG, ...JSON_FLAG });
    const findings = checkConfig(values.config ?? (process.env.SWERVEBUS_CONFIG || undefined));
    if (!findings.some(isError)) {
      const environment = readEnvironment(values.config);
      findings.push(...(await checkRover(environment)), ...(await checkPads(environment.config)));
    }
    console.log(values.json ? JSON.stringify(findings) : formatTable(findings.flatMap(toRows)));
    return findings.some(isError) ? 1 : 0;
  },
};

const isError = ({ level }: Finding): boolean => level === 'error';

async function checkRover(environment: Environment): Promise<Finding[]> {
  let client;
  try {
    client = await connectClient('doctor', environment);
  } catch (error) {
    const fix =
      error instanceof LoginRefused
        ? 'put the login that "swervebus login" prints into MQTT_URL'
        : 'start the stack ("docker compose up" or "swervebus up"), or set MQTT_URL to where it runs';
    return [fail('broker', messageOf(error), fix), ...(await checkCanDirectly(environment))];
  }
  try {
    const found = await survey(client);
    const hasDriver = isRunning(found, 'can-driver');
    return [
      ok('broker', `connected, in the namespace ${environment.config.namespace}`),
      ...checkServices(found, environment.config),
      ...(await (hasDriver ? checkCanThroughDriver(client, found) : checkCanDirectly(environment))),
      ...checkPriority(found),
      ...checkSteering(positionsIn(found), environment.config),
      ...checkSafety(found),
      ...checkRos(found, process.env),
    ];
  } finally {
    await client.close();
  }
}

function toRows(finding: Finding): string[][] {
  const [first = '', ...more] = finding.message.split('\n').map(printable);
  const fix = finding.level === 'ok' ? [] : [`fix: ${printable(finding.fix)}`];
  return [
    [finding.level === 'error' ? 'FAIL' : finding.level, finding.check, first],
    ...[...more, ...fix].map((line) => ['', '', line]),
  ];
}
