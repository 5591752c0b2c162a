import { sleep } from '../../harness/index.ts';
import { LIMITS_MS } from '../checker.ts';
import { lasting, type Fault } from './fault.ts';

const OUT_OF_RANGE: [string, unknown][] = [
  ['can_msg', '70 CAN_PACKET_SET_RPM 6001.0 float'],
  ['can_msg', '72 CAN_PACKET_SET_RPM -4294970296.0 float'],
  ['can_msg', '74 CAN_PACKET_SET_DUTY 0.9 float'],
  ['can_msg', '76 CAN_PACKET_SET_CURRENT 200.0 float'],
  ['can_msg', '70 CAN_PACKET_SET_CURRENT_BRAKE 400.0 float'],
  ['can_msg', '70 CAN_PACKET_SET_POS 180.0 float'],
  ['can_msg', '71 CAN_PACKET_SET_POS 226.0 float'],
  ['can_msg', '73 CAN_PACKET_SET_RPM 3000.0 float'],
  ['can_msg', '255 CAN_PACKET_SET_RPM 3000.0 float'],
  ['can_msg', '70 CAN_PACKET_SET_RPM 3000.0 float\n72 CAN_PACKET_SET_RPM NaN float'],
  ['swerve_FL', { data: [1.5, 0] }],
  ['swerve_BR', { data: [0.5, 400] }],
  ['swerve', { data: [2, 0, -1, -1] }],
];

export const inputFaults: Fault[] = [
  {
    kind: 'pad:unplug',
    weight: 6,
    input: 'pad',
    strike(rover, random) {
      rover.pad.unplug();
      const end = () => (rover.operator.replug(), rover.process('gamepad').printed(/"using /));
      return { ...lasting('brake', random), end, disarms: true };
    },
  },
  {
    kind: 'pad:second',
    weight: 3,
    input: 'pad',
    estop: ['none'],
    async strike(rover) {
      const { pad, otherPad, operator } = rover;
      await rover.plugOtherPad();
      pad.unplug();
      // The arm's operator works on, from rest and backwards, which the drive operator never asks for.
      const work = async () => {
        for (const leftY of [0, 0, 0, 0, -0.6, -0.7]) await sleep(120, otherPad.set({ leftY }));
      };
      const end = () => (otherPad.unplug(), operator.replug(), sleep(300));
      return { effect: 'brake', lasted: work(), end, disarms: true };
    },
  },
  {
    kind: 'cmd_vel:silence',
    weight: 4,
    input: 'cmd_vel',
    strike({ operator }, random) {
      operator.leave();
      return { ...lasting('cmd_vel', random), end: () => operator.drive() };
    },
  },
  {
    kind: 'out-of-range',
    weight: 3,
    input: 'pad',
    estop: ['none'],
    async strike({ operator, stack }, random) {
      // While the pad drives, another sender is refused whatever it asks for.
      operator.rest();
      await sleep(LIMITS_MS.brake);
      for (const [topic, payload] of random.shuffled(OUT_OF_RANGE)) stack.probe.publish(topic, payload);
      return { effect: 'still', lasted: sleep(200), end() {} };
    },
  },
];
