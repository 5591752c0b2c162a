// Preloaded into a process. From SIGUSR2 on, its monotonic clock gains SLEW_MS at chrony's fastest rate.
const RATE = 1 / 12;
const totalMs = Number(process.env.SLEW_MS);
const trueNow = performance.now.bind(performance);
let beganAt = Infinity;

performance.now = () => {
  const now = trueNow();
  return now + Math.sign(totalMs) * Math.min(Math.abs(totalMs), Math.max(0, now - beganAt) * RATE);
};
process.once('SIGUSR2', () => {
  beganAt = trueNow();
  setTimeout(() => process.stderr.write('the clock has slewed\n'), Math.abs(totalMs) / RATE);
});
