/** Returns a function to call once per update. It returns true `rateHz` times a second, and never at 0 Hz. */
export function pace(rateHz: number): (period: number) => boolean {
  let credit = rateHz > 0 ? 1 : 0;
  return (period) => {
    const earned = period * rateHz;
    credit += earned;
    // Rounding to the nearest update keeps jitter from skipping one when the two rates are equal.
    if (credit < 1 - earned / 2) return false;
    credit = Math.min(credit - 1, 0.5);
    return true;
  };
}
