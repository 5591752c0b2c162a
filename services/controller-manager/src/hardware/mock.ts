import { defineHardware, type Device, type HardwareType, type Params } from '../hardware.ts';

export const MOCK_PLUGIN = 'mock_components/GenericSystem';
/** The mock plugin's name before ROS 2 Humble. */
export const OLD_MOCK_PLUGIN = 'fake_components/GenericSystem';

const MOTION = ['position', 'velocity', 'acceleration'];
/** With no command these fall to zero. Any other state stays as it is. */
const TRANSIENT = ['velocity', 'acceleration', 'effort'];

interface Motion {
  position: number;
  velocity: number;
  acceleration: number;
}

function commandsStates(kind: Device['kind'], params: Params): boolean {
  if (kind === 'joint') return false;
  return params.flag(`mock_${kind}_commands`, params.flag(`fake_${kind}_commands`, false));
}

function mock(dynamicsByDefault: boolean): HardwareType {
  return defineHardware({
    commandsStates,
    configure({ params, devices }) {
      const dynamics = params.flag('calculate_dynamics', dynamicsByDefault);
      const disabled = params.flag('disable_commands', false);
      const offset = params.number('position_state_following_offset', 0);
      const offsetKind = params.text('custom_interface_with_following_offset') ?? 'position';
      for (const kind of ['sensor', 'gpio'] as const) commandsStates(kind, params);
      for (const { states } of devices) for (const state of states.values()) state.value ||= 0;

      const joints = devices.map((device) => {
        const initial = (kind: string): number => device.states.get(kind)?.value ?? 0;
        const motion = { position: initial('position'), velocity: initial('velocity'), acceleration: 0 };
        return { device, motion, integrated: dynamics && device.kind === 'joint' };
      });
      const mimics = devices.flatMap(({ mimic, states }) => {
        const leader = devices.find(({ name }) => name === mimic?.joint);
        return mimic && leader ? { mimic, states, leader } : [];
      });

      return {
        read(_time, period) {
          if (disabled) return;
          for (const { device, motion, integrated } of joints) {
            mirror(device, integrated ? MOTION : []);
            if (integrated) integrate(device, motion, period);
            const position = device.commands.get('position')?.value ?? NaN;
            if (device.kind === 'joint' && !Number.isNaN(position))
              set(device, offsetKind, position + offset);
          }
          for (const { mimic, states, leader } of mimics) {
            for (const kind of MOTION) {
              const [from, to] = [leader.states.get(kind), states.get(kind)];
              if (from && to)
                to.value = from.value * mimic.multiplier + (kind === 'position' ? mimic.offset : 0);
            }
          }
        },
      };
    },
  });
}

function set({ states }: Device, kind: string, value: number): void {
  const state = states.get(kind);
  if (state) state.value = value;
}

function mirror(device: Device, except: readonly string[]): void {
  for (const [kind, { value }] of device.commands) {
    if (except.includes(kind)) continue;
    if (!Number.isNaN(value)) set(device, kind, value);
    else if (device.kind === 'joint' && TRANSIENT.includes(kind)) set(device, kind, 0);
  }
}

/** Derives the uncommanded states from the commanded one, by Euler integration or by finite differences. */
function integrate(device: Device, motion: Motion, period: number): void {
  const [position = NaN, velocity = NaN, acceleration = NaN] = MOTION.map(
    (kind) => device.commands.get(kind)?.value,
  );
  const before = motion.velocity;
  if (!Number.isNaN(velocity)) motion.velocity = velocity;
  else if (!Number.isNaN(position)) motion.velocity = (position - motion.position) / period;
  else motion.velocity = Number.isNaN(acceleration) ? 0 : before + acceleration * period;
  motion.position = Number.isNaN(position) ? motion.position + motion.velocity * period : position;
  motion.acceleration = Number.isNaN(acceleration) ? (motion.velocity - before) / period : acceleration;
  set(device, 'position', motion.position);
  set(device, 'velocity', motion.velocity);
  set(device, 'acceleration', motion.acceleration);
}

/** Ideal hardware: its states are its commands. */
export const mockHardware: HardwareType = mock(false);
/** The mock that replaces another plugin. It has dynamics, so that a velocity command also changes the position. */
export const standIn: HardwareType = mock(true);
