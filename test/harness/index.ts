export * from './apt.ts';
export * from './flags.ts';
export * from './patience.ts';
export * from './probe.ts';
export * from './process.ts';
export * from './stack.ts';
export * from './wire.ts';
export * from './up.ts';
