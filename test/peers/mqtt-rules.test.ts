// One client script against the embedded broker and against Mosquitto. The numbers are those of MQTT 3.1.1's rules.
// Each case gives what both must do. Where Mosquitto has an answer of its own, docs/broker.md says why.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Packet } from 'mqtt-packet';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { aptInstall, freePort, Process, tempDir } from '../harness/index.ts';
import { BrokerRig } from '../system/broker-rig.ts';
import { hello, PacketClient, publish, subscribe } from '../system/packet-client.ts';

const KEEP = { retain: true };
const DISCONNECT: Packet = { cmd: 'disconnect' };
const will = (topic: string, more: object = {}) => ({ will: { topic, payload: 'gone', ...more } });

const rig = new BrokerRig();
const ports = { swervebus: 0, mosquitto: 0 };
let mosquitto: Process;
let port = 0;

beforeAll(async () => {
  aptInstall('mosquitto');
  ports.swervebus = (await rig.start()).port;
  ports.mosquitto = await freePort();
  const file = join(tempDir(), 'mosquitto.conf');
  writeFileSync(file, `listener ${ports.mosquitto} 127.0.0.1\nallow_anonymous true\nsys_interval 1\n`);
  mosquitto = new Process('/usr/sbin/mosquitto', ['-c', file]);
  await mosquitto.printed(/mosquitto version \S+ running/);
});
afterAll(() => Promise.all([rig.stop(), mosquitto?.stop()]));

/** A client that has connected and sent these, with the answers put aside. */
async function client(fields: object = {}, ...packets: Packet[]) {
  const made = new PacketClient(port);
  await made.send(hello(fields), ...packets);
  return made;
}
const first = (...packets: (Packet | string)[]) => new PacketClient(port).send(...packets);
const after = async (...packets: (Packet | string)[]) => (await client()).send(...packets);

/** What a subscriber gets from another client's packets. */
async function heard(subscription: Packet, ...packets: Packet[]) {
  const reader = await client({}, subscription);
  await client({}, ...packets);
  return reader.send();
}

/** What a subscriber of `topic` gets after a client with a will there has ended. */
async function afterEnd(topic: string, end: (client: PacketClient) => Promise<unknown>, fields: object = {}) {
  const reader = await client({}, subscribe(topic));
  await end(await client({ ...will(topic), ...fields }));
  await client({}, publish(topic, 'end'));
  return reader.send();
}

type Case = [name: string, script: () => Promise<string[]>, expected: string[], mosquitto?: string[]];
// prettier-ignore
const CASES: Case[] = [
  ['3.1.0-1 the first packet is CONNECT', () => first(publish('a', '1')), ['closed']],
  ['3.1.0-2 a second CONNECT ends the connection', () => after(hello()), ['closed']],
  ['3.1.2-1 a wrong protocol name', () => first('100c00044d5158580402003c0000'), ['closed']],
  ['3.1.2-2 an unknown protocol level', () => first('100c00044d5154540902003c0000'), ['closed'], ['connack 1', 'closed']],
  ['3.1.2-3 the reserved connect flag', () => first('100c00044d5154540403003c0000'), ['closed']],
  ['3.1.2-22 a password with no username', () => first('100f00044d5154540442003c0000000178'), ['connack 0'], ['closed']],
  ['3.1.3-6 an empty client id', () => first(hello()), ['connack 0']],
  ['3.1.3-8 an empty client id with a lasting session', () => first('100c00044d5154540400003c0000'), ['connack 0'], ['connack 2', 'closed']],
  ['MQTT 3.1', () => first(hello({ protocolId: 'MQIsdp', protocolVersion: 3, clientId: 'old' })), ['connack 0']],
  ['MQTT 5', async () => (await first(hello({ protocolVersion: 5 }))).slice(0, 1), ['connack 1'], ['connack 0']],
  ['3.1.2-4 a lasting session', async () => {
    const lasting = { clientId: 'lasting', clean: false };
    await client(lasting, subscribe(['queued', 1]), DISCONNECT);
    await client({}, publish('queued', '1', { qos: 1 }));
    return first(hello(lasting));
  }, ['connack 0'], ['connack 0 session', 'queued=1 q1']],
  ['3.1.4-2 a client id is taken over', async () => {
    const old = await client({ clientId: 'twice' });
    await client({ clientId: 'twice' });
    return old.next();
  }, ['closed']],
  ['3.1.2-24 silence past the keep-alive', () => afterEnd('w/silent', (it) => it.next(), { keepalive: 1 }), ['w/silent=gone q0', 'w/silent=end q0']],

  ['3.1.2-8 a will after a hang-up', () => afterEnd('w/lost', (it) => it.vanish()), ['w/lost=gone q0', 'w/lost=end q0']],
  ['3.1.2-8 a will after a broken packet', () => afterEnd('w/bad', (it) => it.send('f000')), ['w/bad=gone q0', 'w/bad=end q0']],
  ['3.1.2-8 a will after a takeover', () => afterEnd('w/over', () => client({ clientId: 'over' }), { clientId: 'over' }), ['w/over=gone q0', 'w/over=end q0']],
  ['3.1.2-10 no will after DISCONNECT', () => afterEnd('w/left', (it) => it.send(DISCONNECT)), ['w/left=end q0']],
  ['3.1.2-17 a retained will', async () => {
    await (await client(will('w/kept', { qos: 1, retain: true }))).vanish();
    return after(subscribe(['w/kept', 2]));
  }, ['suback 2', 'w/kept=gone q1 retained']],
  ['a command as a will', () => afterEnd('rover/swerve', (it) => it.vanish()), ['rover/swerve=end q0'], ['rover/swerve=gone q0', 'rover/swerve=end q0']],

  ['3.3.1-4 QoS 3', () => after('3606000161000131'), ['closed']],
  ['3.3.2-2 a wildcard in a topic', () => after(publish('a/+', '1')), ['closed']],
  ['4.7.3-1 an empty topic', () => after('3003000031'), ['closed']],
  ['4.7.3-2 a null character in a topic', () => after(publish('a\0', '1')), ['closed']],
  ['1.5.3-1 a topic that is not UTF-8', () => after('30040001ff31'), ['closed']],
  ['2.3.1-1 a packet id of 0', () => after(publish('a', '1', { qos: 1, messageId: 0 })), ['puback 0'], ['closed']],
  ['a topic of 33 levels', () => after(publish('a/'.repeat(32), '1')), ['closed'], []],
  ['4.3.2-2 QoS 1 is acknowledged', () => after(publish('a', '1', { qos: 1, messageId: 7 })), ['puback 7']],
  ['4.3.3-2 the handshake of QoS 2', () => after(publish('a', '1', { qos: 2 }), { cmd: 'pubrel', messageId: 1 }), ['pubrec 1', 'pubcomp 1']],
  ['4.3.3-2 PUBREL for an unknown id', () => after({ cmd: 'pubrel', messageId: 9 }), ['pubcomp 9']],
  ['4.3.3-2 QoS 2 arrives once, and its id can be used again', () => {
    const release: Packet = { cmd: 'pubrel', messageId: 1 };
    const [one, again, two] = [{}, { dup: true }, { payload: '2' }].map((more) => publish('once', '1', { qos: 2, ...more }));
    return heard(subscribe('once'), one!, again!, release, two!, release);
  }, ['once=1 q0', 'once=2 q0']],
  ['4.3.3 QoS 2 before its PUBREL', () => heard(subscribe('early'), publish('early', '1', { qos: 2 })), ['early=1 q0'], []],
  ['4.3.3-1 QoS 2 to a subscriber', async () => {
    const reader = await client({}, subscribe(['out', 2]));
    await client({}, publish('out', '1', { qos: 2 }), { cmd: 'pubrel', messageId: 1 });
    return reader.send({ cmd: 'pubrec', messageId: 1 });
  }, ['out=1 q2', 'pubrel 1']],
  ['3.8.4-6 the lower QoS counts', () => heard(subscribe(['low/a', 0], ['low/b', 2]), publish('low/a', '1', { qos: 1 }), publish('low/b', '2', { qos: 1 })), ['low/a=1 q0', 'low/b=2 q1']],
  ['4.6.0-6 order holds right after CONNECT', () => heard(subscribe('order'), publish('order', '1', { qos: 1 }), publish('order', '2'), DISCONNECT), ['order=1 q0', 'order=2 q0']],

  ['3.3.1-6 the last retained message', async () => {
    await client({}, publish('r/last', '1', KEEP), publish('r/last', '2', KEEP), publish('r/last', '3'));
    return after(subscribe('r/last'));
  }, ['suback 0', 'r/last=2 q0 retained']],
  ['3.3.1-9 a live message has no retain flag', () => heard(subscribe('r/live'), publish('r/live', '1', KEEP)), ['r/live=1 q0']],
  ['3.3.1-10 an empty one clears, and is passed on', async () => [
    ...(await heard(subscribe('r/gone'), publish('r/gone', '1', KEEP), publish('r/gone', '', KEEP))),
    ...(await after(subscribe('r/gone'))),
  ], ['r/gone=1 q0', 'r/gone= q0', 'suback 0']],
  ['3.8.4-3 subscribing again sends them again', async () => (await client({}, publish('r/again', '1', KEEP), subscribe('r/again'))).send(subscribe('r/again')), ['suback 0', 'r/again=1 q0 retained']],
  ['a retained command', () => after(publish('rover/cmd_vel', '{}', KEEP), subscribe('rover/cmd_vel')), ['suback 0'], ['suback 0', 'rover/cmd_vel={} q0 retained']],
  ['an e-stop with no retain flag, then deleted', () => after(publish('r2/safety/estop', '{"data":true}'), publish('r2/safety/estop', '', KEEP), subscribe('r2/safety/estop')), ['suback 0', 'r2/safety/estop={"data":true} q0 retained'], ['suback 0']],

  ['3.8.1-1 wrong flags on SUBSCRIBE', () => after('8006000100016100'), ['closed']],
  ['3.8.3-3 SUBSCRIBE with no filter', () => after('82020001'), ['closed']],
  ['3.8.3-4 SUBSCRIBE at QoS 3', () => after('8206000100016103'), ['closed']],
  ['3.8.4-5 a code for each filter', () => after(subscribe(['s/a', 2], ['s/b', 0], ['s/c', 1])), ['suback 2 0 1']],
  ['3.8.4-5 one filter twice', () => after(subscribe(['s/a', 1], ['s/a', 0])), ['suback 0'], ['suback 1 0']],
  ...['a/#/b', 'a#', 'a+', '+a', 'a/b+', 'a/+b'].map((filter): Case => [`4.7.1 the filter ${filter}`, () => after(subscribe(filter)), ['closed']]),
  ['3.3.5-1 filters that overlap', () => heard(subscribe(['o/+', 0], ['o/#', 1]), publish('o/a', '1', { qos: 1 })), ['o/a=1 q1'], ['o/a=1 q0']],
  ['4.7.1 # takes its parent, and + an empty level', () => heard(subscribe('p/#', 'e/+/x'), publish('p', '1'), publish('e//x', '2'), publish('e/a/b/x', '3')), ['p=1 q0', 'e//x=2 q0']],
  ['4.7.2-1 a wildcard does not take $', () => heard(subscribe('+/dollar'), publish('$x/dollar', '1'), publish('x/dollar', '2')), ['x/dollar=2 q0']],
  ['3.10.4-2 UNSUBSCRIBE', async () => (await client({}, subscribe('u'))).send({ cmd: 'unsubscribe', messageId: 2, unsubscriptions: ['u', 'never'] }, publish('u', '1')), ['unsuback 2']],
  ['3.10.3-2 UNSUBSCRIBE with no filter', () => after('a2020001'), ['unsuback 1'], ['closed']],
  ['a client cannot write $SYS', () => heard(subscribe('$SYS/broker/fake'), publish('$SYS/broker/fake', '1')), []],
];

describe.each(['swervebus', 'mosquitto'] as const)('%s', (broker) => {
  beforeAll(() => void (port = ports[broker]));

  test.each(CASES.map(([name, script, ours, theirs]) => ({ name, script, ours, theirs })))(
    '$name',
    async ({ script, ours, theirs }) => {
      expect(await script()).toEqual(broker === 'mosquitto' ? (theirs ?? ours) : ours);
    },
  );
});

test("each $SYS topic has a name of Mosquitto's", async () => {
  const namesAt = async (at: number) => {
    const lines = await new PacketClient(at).send(hello(), subscribe('$SYS/#'));
    return lines.filter((line) => line.startsWith('$SYS')).map((line) => line.split('=')[0]);
  };
  const ours = await namesAt(ports.swervebus);
  expect(ours.length).toBeGreaterThan(15);
  await expect.poll(() => namesAt(ports.mosquitto)).toEqual(expect.arrayContaining(ours));
});
