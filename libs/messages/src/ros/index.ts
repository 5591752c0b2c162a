export * from './diagnostic.ts';
export * from './geometry.ts';
export * from './sensor.ts';
export * from './std.ts';
