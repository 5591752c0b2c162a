export * from './load.ts';
export * from './problem.ts';
export * from './ros-params.ts';
export * from './schema.ts';
export * from './sections/broker.ts';
export * from './sections/ros.ts';
export { readText } from './text.ts';
export * from './wheels.ts';
export { MAX_YAML_BYTES } from './yaml/syntax.ts';
