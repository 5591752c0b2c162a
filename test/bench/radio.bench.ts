// How often a radio stops a rover whose driver holds the stick: the built gamepad service on a base station, the broker
// and swerve-ik on the rover, and between them 1 Mbit/s, 30 ± 20 ms and real packet loss in each direction.
// The loss rates run side by side. RADIO_MINUTES sets for how long. Each link then has ten outages, with no other loss.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { sleep, until } from '../harness/index.ts';
import { Radio } from '../rigs/radio.ts';
import { FifoPad } from '../rigs/virtual-pad-fifo.ts';
import { against, table } from './figures.ts';

const MINUTES = Number(process.env.RADIO_MINUTES ?? 5);
const LOSS_PERCENT = [0, 1, 5];
const OUTAGES_MS = [300, 500, 700, 900, 1100, 1500, 2000, 3000, 4500, 8000];

/** Starts a rover and its base station. The result drives, and gives a row of the table. */
async function prepare(lossPercent: number): Promise<() => Promise<string[]>> {
  const radio = await Radio.create({ delayMs: 30, jitterMs: 20 });
  const pad = new FifoPad(radio.dir).plug();
  const SWERVEBUS_CONFIG = join(radio.dir, 'config.yaml');
  writeFileSync(SWERVEBUS_CONFIG, JSON.stringify({ gamepad: pad.config }));
  await radio.swervebus('rover', ['run', 'broker']).printed(/"ready"/);
  await radio.swervebus('rover', ['run', 'swerve-ik']).printed(/"ready"/);
  await radio.swervebus('base', ['run', 'gamepad'], { SWERVEBUS_CONFIG }).printed(/"ready"/);
  const probe = await radio.probe();
  const padState = () => probe.heard.findLast(({ topic }) => topic.startsWith('gamepad/'))?.json?.state;
  const restAndPush = async () => {
    pad.rest();
    await until(() => padState() === 'ready', 'the pad to be ready');
    pad.set({ leftY: 1 });
  };

  return async () => {
    await restAndPush();
    await until(() => probe.last('swerve_FL')?.data[0], 'the rover to drive');
    await radio.lose(lossPercent);
    const [began, traffic] = [performance.now(), radio.meter()];
    let rests = 0;
    while (performance.now() - began < MINUTES * 60_000) {
      await sleep(200);
      if (padState() !== 'not-at-rest') continue;
      rests++;
      await restAndPush();
    }
    // swerve-ik sends a zero when its watchdog runs out.
    const speeds = probe.all('swerve_FL', began).map(({ json }) => json.data[0]);
    const stops = speeds.filter((speed, index) => speed === 0 && speeds[index - 1] !== 0).length;
    const perHour = (stops * 60) / MINUTES;
    const kbitPerS = traffic().up;

    pad.rest();
    await radio.lose(0);
    const returnsMs = [];
    for (const outageMs of OUTAGES_MS) {
      await sleep(2000);
      await radio.lose(100);
      await sleep(outageMs);
      // From before the rule is changed, which counts the rig's own time against the pad.
      const backAt = performance.now();
      await radio.lose(0);
      const obeyed = await until(() => probe.all('swerve_FL', backAt)[0], 'a command to get through');
      returnsMs.push(obeyed.at - backAt);
    }
    pad.unplug();
    await radio.close();
    const rate = lossPercent === 0 ? against(perHour, 0, 0) : perHour.toFixed(0);
    return [
      `${lossPercent}%`,
      String(stops),
      rate,
      String(rests),
      kbitPerS.toFixed(0),
      against(Math.max(...returnsMs), 1000, 0),
    ];
  };
}

const drives = [];
for (const percent of LOSS_PERCENT) drives.push(await prepare(percent));
table(`A held stick for ${MINUTES} minutes`, [
  [
    'packet loss',
    'stops',
    'stops per hour',
    'times the stick had to rest',
    'kbit/s to the rover',
    'slowest return after an outage, ms',
  ],
  ...(await Promise.all(drives.map((drive) => drive()))),
]);
