import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { launchBrowser } from '../harness/browser.ts';
import { sleep, until, type Probe, type Process } from '../harness/index.ts';
import { Radio } from '../rigs/radio.ts';
import { FifoPad } from '../rigs/virtual-pad-fifo.ts';

let radio: Radio;
let probe: Probe;
let pad: FifoPad;
let gamepad: Process;
let browser: Browser;
let page: Page;

beforeAll(async () => {
  radio = await Radio.create({ delayMs: 30, jitterMs: 20 });
  await radio
    .swervebus('rover', ['up', '--sim', '--port', '1883', '--http-port', '8080'])
    .printed(/rover is ready/);
  probe = await radio.probe();
  browser = await launchBrowser((program) => radio.onBase(program));
  page = await browser.newPage({ viewport: { width: 1200, height: 900 } });
  await page.goto(radio.pageUrl);
});
afterAll(async () => {
  pad?.unplug();
  await browser?.close();
  await radio?.close();
});

const expectText = (selector, pattern) => expect.poll(() => page.textContent(selector)).toMatch(pattern);
const expectSummary = (text) => expect.poll(() => probe.last('summary').text).toMatch(text);
const movesSince = (since) => probe.all('swerve_FL', since).filter(({ json }) => json.data[0] !== 0);
const padState = () =>
  probe.heard.findLast(({ topic, json }) => topic.startsWith('gamepad/') && json?.link)?.json;
const screenshot = (name) =>
  process.env.SCREENSHOTS && page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`) });

test('the page of a driving rover takes under 200 kbit/s, and shows the round trip', async () => {
  await expectText('#summary', /^Standing/);
  const stop = probe.stream('swerve', { data: [0.53, 0.21, -1, -0.7] });
  await expectText('#summary', /^Driving/);
  const traffic = radio.meter();
  await sleep(6000);
  const { down, up } = traffic();
  console.log(`the page takes ${down.toFixed(0)} kbit/s down and ${up.toFixed(0)} kbit/s up`);
  expect(down + up).toBeLessThan(200);
  await expect.poll(() => page.locator('.motor .quantities:not(.stale)').count()).toBe(8);
  await expect.poll(() => page.locator('.arrow.measured').count()).toBe(4);
  await expectText('.rates', /odom \d+ Hz/);
  await expect
    .poll(async () => Number(/\d+/.exec(await page.textContent('#round-trip'))[0]))
    .toSatisfy((ms) => ms > 40 && ms < 300);
  await screenshot('driving');
  stop();
});

test('in an outage the page looks old, and a key that was held through it does not drive', async () => {
  await expectText('#summary', /^Standing/);
  await page.keyboard.down('w');
  await expectText('#summary', /^Driving/);
  await radio.lose(100);
  await expectText('#summary', /^No link/);
  await page.waitForSelector('main.offline');
  await screenshot('outage');
  const since = performance.now();
  await radio.lose(0);
  await expectText('#summary', /^Standing|^Not moving/);
  await page.keyboard.down('w');
  await sleep(500);
  expect(movesSince(since)).toEqual([]);
  await page.keyboard.up('w');
});

test('a pad whose link is down is named, and after it the stick must be at rest', async () => {
  pad = new FifoPad(radio.dir).plug();
  const SWERVEBUS_CONFIG = join(radio.dir, 'base.yaml');
  writeFileSync(SWERVEBUS_CONFIG, JSON.stringify({ gamepad: pad.config }));
  gamepad = radio.swervebus('base', ['run', 'gamepad'], { SWERVEBUS_CONFIG });
  const drive = () =>
    until(
      async () => {
        pad.rest();
        await sleep(200);
        pad.set({ leftY: 1 });
        await sleep(400);
        return probe.last('swerve_FL').data[0] > 0.9;
      },
      'the pad to drive',
      30_000,
    );
  await drive();

  await radio.lose(100);
  await expectSummary(/^Not moving: the link to the pad is down/);
  await gamepad.printed(/the link to the rover is down/);
  const status = radio.swervebus('rover', ['status']);
  await status.exited;
  expect(status.stdout).toMatch(/^Not moving: the link to the pad is down/);

  const since = performance.now();
  await radio.lose(0);
  await expectSummary(/the link to the rover was down; let go of the sticks/);
  expect(padState()).toMatchObject({
    state: 'not-at-rest',
    link: { problem: 'the link to the rover was down' },
  });
  await expectText('#summary', /the link to the rover was down/);
  await screenshot('pad');
  expect(movesSince(since)).toEqual([]);
  await drive();
});
