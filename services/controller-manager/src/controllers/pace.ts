/** Returns a test, asked once in each update, that passes `rateHz` times a second. At 0 Hz it never does. */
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
