import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Page } from 'playwright-core';
import { expect, onTestFinished, test } from 'vitest';
import { launchBrowser } from '../harness/browser.ts';
import { PATIENT, ROOT, sleep, tempDir, until, up, type Up } from '../harness/index.ts';
import { User, type Surroundings } from '../setup/user.ts';

const PHONE = { viewport: { width: 390, height: 664 }, hasTouch: true, isMobile: true };
/** SETUP_SHOTS=folder keeps a screenshot of each kind of question. */
const SHOTS = process.env.SETUP_SHOTS;

/** Every button is pressed on the page, by touch. The hands and the pad's e-stop go over the bus. */
async function onPhone(page: Page, { probe }: Up): Promise<Surroundings> {
  const touchscreen = await page.context().newCDPSession(page);
  const view = () => probe.last('setup/state');
  const shown = new Set<string>();
  const look = async () => {
    const { state } = view();
    if (state === 'busy' || shown.has(state)) return;
    shown.add(state);
    expect(await page.evaluate('document.documentElement.scrollWidth'), state).toBe(PHONE.viewport.width);
    if (SHOTS) await page.screenshot({ path: join(SHOTS, `${shown.size}-${state}.png`), fullPage: true });
  };
  return {
    async screen() {
      const isDrawn = async () => (await page.getAttribute('#setup', 'data-prompt')) === `${view().prompt}`;
      await until(isDrawn, 'the question');
      return view();
    },
    async tap(choice, value) {
      const { prompt } = view();
      if (value !== undefined) await page.fill('#setup input', value.toFixed(3));
      await look();
      await page.tap(`[data-choice="${choice}"]`);
      await until(() => view().prompt !== prompt, `the answer ${choice}`);
    },
    async hold(id, enough = () => false, meanwhile) {
      const { prompt } = view();
      await look();
      const button = page.locator(`[data-hold="${id}"]`);
      await button.tap({ trial: true });
      const { x, y } = (await button.boundingBox())!;
      await touchscreen.send('Input.dispatchTouchEvent', {
        type: 'touchStart',
        touchPoints: [{ x: x + 30, y: y + 30 }],
      });
      await meanwhile?.();
      await until(() => view().prompt !== prompt || enough(), `the end of ${id}`);
      await touchscreen.send('Input.dispatchTouchEvent', { type: 'touchEnd', touchPoints: [] });
    },
    body: () => probe.last('sim/body'),
    async hand(action) {
      probe.publish('sim/hand', action);
      await probe.next('sim/body');
      await probe.next('sim/body', ({ hand_busy }) => !hand_busy);
    },
    estop: async (data) => probe.publish('safety/estop', { data }),
    cyclePower: () => page.getByText('Power off and on').tap(),
    wait: (ms) => sleep(ms),
  };
}

test(
  'a scrambled rover is set up on a phone, through a reload, and then drives straight',
  { timeout: 300_000 },
  async () => {
    const file = join(tempDir(), 'rover.yaml');
    const text = readFileSync(join(ROOT, 'config/rover.yaml'), 'utf8').replace(/^safety:.*/ms, '');
    writeFileSync(file, `${text}safety: ${JSON.stringify(PATIENT.safety)}\n`);
    const rover = await up(['--scramble', '--seed', '3', '--config', file]);
    onTestFinished(() => rover.stop());
    const browser = await launchBrowser();
    onTestFinished(() => browser.close());
    const page = await browser.newPage(PHONE);
    await page.goto(rover.pageUrl);
    await expect.poll(() => page.innerText('#estop')).toMatch(/STOP\s+tap to stop/);
    await page.getByText('set-up', { exact: true }).tap();

    const user = new User(await onPhone(page, rover), () => 0.5);
    const { title } = await user.work(({ state }) => state === 'quarter-turn');
    await page.reload();
    await expect.poll(() => page.innerText('#setup h3')).toBe(title);
    const { text: saying } = await user.work(({ state }) => state === 'confirm-save');
    const { steps } = await user.work();
    expect(steps.filter(({ status }) => status !== 'done')).toEqual([]);

    await rover.process.printed(/Restarting.*rover is ready/s);
    await expect.poll(() => page.innerText('#summary')).toMatch(/^Standing/);
    await expect.poll(() => page.innerText('#setup')).toMatch(/set-up is saved.*braked by itself/s);
    if (SHOTS) await page.screenshot({ path: join(SHOTS, 'saved.png'), fullPage: true });
    expect(readdirSync(dirname(file))).toEqual(['rover.yaml']);
    expect(readFileSync(join(/in (\/\S+),/.exec(saying)![1], 'rover.yaml.1.bak'))).toEqual(
      readFileSync(file),
    );

    rover.probe.stream('cmd_vel', { linear: { x: 0.5 } });
    const isOnCourse = ({ linear }) => Math.hypot(linear.x - 0.5, linear.y) < 0.01;
    await rover.probe.next('sim/pose', ({ twist }) => isOnCourse(twist.twist));
    // A rover that ends up too fast passes that speed on its way.
    await sleep(1500);
    await rover.probe.next('sim/pose', ({ twist }) => isOnCourse(twist.twist), 5000);
  },
);
