import type { ros } from '@swervebus/messages';

/** The rotation `b` followed by `a`. */
export function multiply(a: ros.Quaternion, b: ros.Quaternion): ros.Quaternion {
  return {
    x: a.w * b.x + a.x * b.w + a.y * b.z - a.z * b.y,
    y: a.w * b.y - a.x * b.z + a.y * b.w + a.z * b.x,
    z: a.w * b.z + a.x * b.y - a.y * b.x + a.z * b.w,
    w: a.w * b.w - a.x * b.x - a.y * b.y - a.z * b.z,
  };
}

export function inverse({ x, y, z, w }: ros.Quaternion): ros.Quaternion {
  return { x: -x, y: -y, z: -z, w };
}

/** Roll about x, then pitch about y, then yaw about z, all fixed axes, in rad. */
export function fromEuler(roll: number, pitch: number, yaw: number): ros.Quaternion {
  const about = (axis: keyof ros.Vector3, rad: number): ros.Quaternion => ({
    x: 0,
    y: 0,
    z: 0,
    [axis]: Math.sin(rad / 2),
    w: Math.cos(rad / 2),
  });
  return multiply(about('z', yaw), multiply(about('y', pitch), about('x', roll)));
}

export function rotate(rotation: ros.Quaternion, vector: ros.Vector3): ros.Vector3 {
  const { x, y, z } = multiply(multiply(rotation, { ...vector, w: 0 }), inverse(rotation));
  return { x, y, z };
}

/** R·C·Rᵀ, for a 3×3 covariance given row by row. */
export function rotateCovariance(rotation: ros.Quaternion, covariance: readonly number[]): number[] {
  // Rotating each column and writing it as a row gives (R·M)ᵀ. Twice over, that is R·M·Rᵀ.
  const turn = (matrix: readonly number[]): number[] =>
    [0, 1, 2].flatMap((column) => {
      const [x = 0, y = 0, z = 0] = [0, 3, 6].map((row) => matrix[row + column]);
      const turned = rotate(rotation, { x, y, z });
      return [turned.x, turned.y, turned.z];
    });
  return turn(turn(covariance));
}
