// Preloaded into each service. Every SIGUSR2 steps its time of day: ahead, back to true, behind, back to true.
const OFFSETS_MS = [0, 7, 0, -7].map((hours) => hours * 3_600_000);
const trueNow = Date.now;
let steps = 0;

Date.now = () => trueNow() + OFFSETS_MS[steps % OFFSETS_MS.length];
globalThis.Date = new Proxy(Date, {
  construct: (target, args, newTarget) =>
    Reflect.construct(target, args.length > 0 ? args : [Date.now()], newTarget),
});
process.on('SIGUSR2', () => {
  steps++;
  process.stderr.write(`the clock has stepped to ${new Date().toISOString()}\n`);
});
