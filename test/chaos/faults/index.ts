import { canFaults } from './can.ts';
import { clientFaults } from './clients.ts';
import { estopFaults } from './estop.ts';
import type { Fault } from './fault.ts';
import { inputFaults } from './inputs.ts';
import { machineFaults } from './machine.ts';
import { processFaults } from './processes.ts';
import { radioFaults } from './radio.ts';
import { rosFaults } from './ros.ts';
import { vescFaults } from './vescs.ts';

export * from './fault.ts';

export const FAULTS: readonly Fault[] = [
  ...processFaults,
  ...canFaults,
  ...vescFaults,
  ...estopFaults,
  ...radioFaults,
  ...inputFaults,
  ...machineFaults,
  ...clientFaults,
  ...rosFaults,
];
