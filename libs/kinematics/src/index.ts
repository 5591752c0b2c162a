export * from './differential.ts';
export * from './fit.ts';
export * from './limits.ts';
export * from './mecanum.ts';
export * from './pose.ts';
export * from './setpoint.ts';
export * from './steering.ts';
export * from './swerve.ts';
