export * from './can-msg.ts';
export * from './command.ts';
export * from './faults.ts';
export * from './frame.ts';
export * from './joint.ts';
export * from './report.ts';
export * from './slcan.ts';
export * from './tachometer.ts';
