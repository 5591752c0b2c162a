import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import type { Browser, Page } from 'playwright-core';
import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from 'vitest';
import { launchBrowser } from '../harness/browser.ts';
import { Link } from '../chaos/link.ts';
import {
  aptInstall,
  cli,
  freePort,
  Probe,
  Process,
  ROOT,
  sleep,
  swervebus,
  tempDir,
  up,
  type Up,
} from '../harness/index.ts';

let browser: Browser;
let rover: Up;
let page: Page;
let requested: string[];

beforeAll(async () => {
  browser = await launchBrowser();
  rover = await up();
});
afterAll(async () => {
  await browser.close();
  await rover.stop();
});
beforeEach(async () => {
  page = await browser.newPage({ viewport: { width: 900, height: 600 } });
  requested = [];
  page.on('request', (request) => requested.push(request.url()));
  await page.goto(rover.pageUrl);
  await expectText('#summary', /^Standing/);
});
afterEach(() => page.close());

const expectText = (selector, pattern) => expect.poll(() => page.textContent(selector)).toMatch(pattern);
const speed = () => rover.probe.last('sim/pose').twist.twist.linear.x;
const expectMoving = () => expect.poll(speed).toBeGreaterThan(0.3);
const expectStill = () => expect.poll(() => Math.abs(speed())).toBeLessThan(0.001);

async function hold(selector) {
  await page.hover(selector);
  await page.mouse.down();
}

test('keys drive the rover, the picture follows, and letting go stops it', async () => {
  await page.keyboard.down('w');
  await expectMoving();
  await expectText('#summary', /^Driving/);
  await expect.poll(async () => Number(await page.textContent('#pose-x'))).toBeGreaterThan(0.5);
  expect(await page.locator('.arrow.commanded').count()).toBe(4);
  await page.keyboard.up('w');
  await expectStill();
  const drawnX = async () =>
    Number(/translate\((\S+)/.exec(await page.getAttribute('#rover', 'transform'))[1]);
  await expect.poll(drawnX).toBeCloseTo(rover.probe.last('odom').pose.pose.position.x, 1);
  expect(requested.filter((url) => !url.startsWith(rover.pageUrl))).toEqual([]);
});

test('the e-stop stops it, and after the release a key that is still down does not drive', async () => {
  await page.keyboard.down('w');
  await expectMoving();
  await page.click('#estop');
  await expectText('#summary', /e-stop set by dashboard/);
  await expectStill();

  await page.click('#release');
  await sleep(1200);
  expect(rover.probe.last('safety/state').estop).toBe(true);
  await hold('#release');
  await expectText('#summary', /^Standing/);
  const since = performance.now();
  await page.keyboard.down('w');
  await sleep(300);
  expect(rover.probe.all('swerve', since)).toEqual([]);
});

test.each([
  ['closing the tab', () => page.close()],
  ['losing focus', () => page.evaluate(`dispatchEvent(new Event('blur'))`)],
  ['hiding the tab', () => page.evaluate(`Object.defineProperty(document, 'hidden', { value: true })`)],
])('%s stops it', async (_, leave) => {
  await page.keyboard.down('w');
  await expectMoving();
  await leave();
  await expectStill();
});

test('a lost link shows, and the rover stays still when it comes back', async () => {
  await page.keyboard.down('w');
  await expectMoving();
  rover.process.signal('SIGSTOP');
  await expectText('#summary', /^No link/).finally(() => rover.process.signal('SIGCONT'));
  await expectText('#summary', /^Standing|^Not moving/);
  await expectStill();
});

test('the stick on the screen drives', async () => {
  await hold('#move');
  const { x, y, width } = await page.locator('#move').boundingBox();
  await page.mouse.move(x + width / 2, y);
  await expectMoving();
  await page.mouse.up();
  await expectStill();
});

test("the browser's pad drives only after it has been at rest", async () => {
  await page.evaluate(`window.pad = { connected: true, mapping: 'standard', axes: [0, -1, 0, 0], buttons: [] };
    navigator.getGamepads = () => [window.pad]; 0`);
  const since = performance.now();
  await expectText('.keys', /Let go of the pad/);
  expect(rover.probe.all('swerve', since)).toEqual([]);
  await page.evaluate('pad.axes[1] = 0');
  await expectText('.keys', /can drive\. B/);
  await page.evaluate('pad.axes[1] = -1');
  await expectMoving();
  await page.evaluate('pad.connected = false');
  await expectStill();
});

test('a fault injected from the page is named, and the silent VESC looks stale', async () => {
  await page.selectOption('#faults select', '73');
  await page.click('#faults >> text=Silence');
  await expectText('#summary', /VESC 73 \(FR steer\) is silent/);
  await page.waitForSelector('#vesc-73 .stale');
  await page.click('#faults >> text=Clear all');
  await expectText('#summary', /^Standing/);
});

test('markup in a service name or an error shows as text', async () => {
  const markup = '<img src=x onerror="window.hit=1">';
  rover.probe.publish(`status/${markup}/1`, { online: true });
  rover.probe.publish('errors', {
    service: markup,
    topic: 'rover/x',
    cause: `<script>window.hit=1</script>`,
  });
  await expectText('#services', markup);
  await expectText('#errors', '<script>window.hit=1</script>');
  expect(await page.evaluate('[document.body.querySelectorAll("img, script").length, window.hit]')).toEqual([
    0,
    undefined,
  ]);
});

test('it fits a phone', async () => {
  await page.setViewportSize({ width: 360, height: 740 });
  await page.evaluate('scrollTo(0, 1000)');
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
  expect((await page.locator('#estop').boundingBox()).y).toBeGreaterThanOrEqual(0);
});

test.each([
  { width: 360, height: 600 },
  { width: 740, height: 340 },
])('a phone of $width by $height shows the rover and the sticks without scrolling', async (screen) => {
  await page.setViewportSize(screen);
  await page.evaluate('scrollTo(0, 0)');
  for (const part of ['#estop', '#rover', '#move', '#steer']) {
    const { x, y, width, height } = await page.locator(part).boundingBox();
    expect(x + width, part).toBeLessThanOrEqual(screen.width);
    expect(y + height, part).toBeLessThanOrEqual(screen.height);
  }
});

test('where the broker asks for a login, the page watches without one and drives with it', async ({
  onTestFinished,
}) => {
  const variables = { SWERVEBUS_STATE_DIR: tempDir(), SWERVEBUS_CONFIG: join(tempDir(), 'config.yaml') };
  writeFileSync(variables.SWERVEBUS_CONFIG, 'broker: { require_login: true }');
  const guarded = await up(['--sim'], variables);
  onTestFinished(() => guarded.stop());
  await page.goto(guarded.pageUrl);
  await expectText('#summary', /^Standing/);
  expect(await page.isDisabled('#estop')).toBe(true);

  await page.fill('[name=password]', 'wrong');
  await page.keyboard.press('Enter');
  await expectText('#login-note', /did not accept/);
  await page.fill('[name=password]', JSON.parse((await cli(['login', '--json'], variables)).stdout).password);
  await page.keyboard.press('Enter');
  await hold('#steer');
  await expectText('#summary', /^Standing/);
  await page.keyboard.down('w');
  await expect.poll(() => guarded.probe.last('sim/pose').twist.twist.linear.x).toBeGreaterThan(0.3);
});

test('over a link that works but is slow, the page looks old and says why', async ({ onTestFinished }) => {
  const link = await new Link(Number(new URL(rover.pageUrl).port)).open();
  onTestFinished(() => link.cut());
  await page.goto(`http://127.0.0.1:${link.port}/`);
  await expectText('#summary', /^Standing/);
  link.delay(0, 1200);
  await expect.poll(() => page.textContent('#summary'), { timeout: 20_000 }).toMatch(/^The link is too slow/);
  expect(await page.locator('main.offline').count()).toBe(1);
  link.delay(0);
  await expectText('#summary', /^Standing/);
});

test('a page whose clock has slewed still drives', async () => {
  await page.keyboard.down('w');
  await expectMoving();
  await page.keyboard.up('w');
  await expectStill();
  const { source } = rover.probe.last('swerve').meta;
  await page.evaluate(
    '{ const now = performance.now.bind(performance); performance.now = () => now() - 300; }',
  );
  await page.keyboard.down('w');
  await expectMoving();
  expect(rover.probe.last('swerve').meta.source).toBe(source);
});

test('commands that are dropped as late are named, on the page and by status', async ({ onTestFinished }) => {
  let lateMs = 0;
  const meta = () => ({ source: 'far away', t: performance.now() - lateMs });
  onTestFinished(rover.probe.stream('swerve', () => ({ data: [0.5, 0, -1, -1], meta: meta() })));
  await expectMoving();
  lateMs = 400;
  await expectText('#summary', /^Not moving: the link is too slow, and swerve-ik drops swerve as late/);
  const { stdout } = await cli(['status'], { MQTT_URL: rover.mqttUrl });
  expect(stdout).toMatch(/^Not moving: .*drops swerve as late/);
});

test('it shows a recording', async ({ onTestFinished }) => {
  const file = join(tempDir(), 'drive.mcap');
  writeFileSync(file, gunzipSync(readFileSync(join(ROOT, 'test/system/released/0.1/drive.mcap.gz'))));
  const replay = swervebus(['replay', file, '--loop', '--http-port', '0']);
  onTestFinished(() => replay.stop('SIGTERM').then(() => {}));
  await page.goto((await replay.printed(/http:\/\/[\d.:]+/))[0]);
  await expectText('.banner .name', /recording · round trip/);
  await page.waitForSelector('.arrow.commanded', { state: 'attached' });
});

test("it watches and drives through Mosquitto's WebSocket", async ({ onTestFinished }) => {
  const [port, websocketPort, pagePort] = [await freePort(), await freePort(), await freePort()];
  const [file, config] = [join(tempDir(), 'mosquitto.conf'), join(tempDir(), 'config.yaml')];
  const listeners = `listener ${port} 127.0.0.1\nlistener ${websocketPort} 127.0.0.1\nprotocol websockets\nsocket_domain ipv4`;
  writeFileSync(file, `allow_anonymous true\nset_tcp_nodelay true\n${listeners}\n`);
  writeFileSync(
    config,
    JSON.stringify({ dashboard: { port: pagePort, mqtt_url: `ws://127.0.0.1:${websocketPort}` } }),
  );
  aptInstall('mosquitto');
  const mosquitto = new Process('/usr/sbin/mosquitto', ['-c', file]);
  const MQTT_URL = `mqtt://127.0.0.1:${port}`;
  const dashboard = swervebus(['run', 'dashboard'], {
    MQTT_URL,
    SWERVEBUS_CONFIG: config,
    SWERVEBUS_STATE_DIR: tempDir(),
  });
  onTestFinished(() => Promise.all([dashboard.stop(), mosquitto.stop()]).then(() => {}));
  await dashboard.printed(/"message":"ready"/);
  const probe = await Probe.connect(MQTT_URL);
  onTestFinished(() => probe.close());
  probe.stream('vesc/70/status', { erpm: 1234 });

  await page.goto(`http://127.0.0.1:${pagePort}/`);
  await expectText('#vesc-70', /1234/);
  await expectText('#round-trip', /\d+ ms/);
  await page.keyboard.down('w');
  await probe.next('swerve', ({ data }) => data[0] > 0);
});
