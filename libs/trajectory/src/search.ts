/**
 * The index of the last of the rising `times` that is not after `time`, or −1. It strides forward from `guess` in
 * doubling steps and then bisects, so the cost is the logarithm of how far off the guess is. `shift` is added to each of them.
 */
export function lastAtOrBefore(
  times: ArrayLike<number>,
  time: number,
  guess: number = 0,
  shift: number = 0,
): number {
  let low = shift + (times[guess] ?? Infinity) <= time ? guess + 1 : 0;
  let high = low;
  for (let stride = 1; high < times.length && shift + (times[high] ?? Infinity) <= time; stride *= 2) {
    low = high + 1;
    high = Math.min(times.length, high + stride);
  }
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (shift + (times[middle] ?? Infinity) <= time) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}
