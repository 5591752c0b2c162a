export * from './plan.ts';
export * from './request.ts';
export { spline, step, type Interpolation, type Knot, type Motion } from './segment.ts';
export * from './tolerances.ts';
export * from './track.ts';
export { MAX_POINTS } from './validate.ts';
