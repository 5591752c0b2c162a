const TURN = 2 * Math.PI;

/** The whole turns to add to `target` so that it lies within half a turn of `from`. */
export function wraparoundOffset(from: number, target: number): number {
  const turns = (from - target) / TURN;
  // At exactly half a turn neither way is shorter, and the way that was asked for wins.
  return Math.sign(turns) * Math.ceil(Math.abs(turns) - 0.5) * TURN;
}
