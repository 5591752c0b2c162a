import type { Triple } from '@swervebus/config/urdf';
import type { ros } from '@swervebus/messages';

type Quaternion = ros.Quaternion;
type Vector = ros.Vector3;

export const ZERO: Vector = { x: 0, y: 0, z: 0 };
export const UP: Vector = { x: 0, y: 0, z: 1 };

export const dot = (a: Vector, b: Vector): number => a.x * b.x + a.y * b.y + a.z * b.z;
export const length = ({ x, y, z }: Vector): number => Math.hypot(x, y, z);
export const unit = (vector: Vector): Vector => mix(vector, 1 / (length(vector) || 1), ZERO, 0);

/** A weighted sum. */
export function mix(a: Vector, ofA: number, b: Vector, ofB: number): Vector {
  return { x: a.x * ofA + b.x * ofB, y: a.y * ofA + b.y * ofB, z: a.z * ofA + b.z * ofB };
}

export function about([x, y, z]: Triple, rad: number): Quaternion {
  const sin = Math.sin(rad / 2);
  return { x: x * sin, y: y * sin, z: z * sin, w: Math.cos(rad / 2) };
}

/** Roll, pitch and yaw about fixed axes, as a URDF gives them. */
export function fromRpy([roll, pitch, yaw]: Triple): Quaternion {
  return multiply(about([0, 0, 1], yaw), multiply(about([0, 1, 0], pitch), about([1, 0, 0], roll)));
}

export function multiply(a: Quaternion, b: Quaternion): Quaternion {
  return {
    x: a.w * b.x + a.x * b.w + a.y * b.z - a.z * b.y,
    y: a.w * b.y - a.x * b.z + a.y * b.w + a.z * b.x,
    z: a.w * b.z + a.x * b.y - a.y * b.x + a.z * b.w,
    w: a.w * b.w - a.x * b.x - a.y * b.y - a.z * b.z,
  };
}

export const inverse = ({ x, y, z, w }: Quaternion): Quaternion => ({ x: -x, y: -y, z: -z, w });

export function rotate(vector: Vector, by: Quaternion): Vector {
  const { x, y, z } = multiply(multiply(by, { ...vector, w: 0 }), inverse(by));
  return { x, y, z };
}
