import { defineActor, readEnvironment, runActor, runUntilSignal, topics } from 'swervebus';

const FLAT_V = 19;
const LONGEST_DIP_MS = 1000;

/** Keeps the e-stop latched while the battery is flat. A short dip under load does not count. */
const batteryGuard = defineActor({
  name: 'battery-guard',
  reads: [topics.vescStatus, topics.safetyState],
  writes: [topics.estop],
  start(context) {
    let lowSince = Infinity;
    let latched = false;
    const isFlat = () => context.now() - lowSince > LONGEST_DIP_MS;

    context.on(topics.vescStatus, ({ voltage }) => {
      if (voltage !== undefined) lowSince = voltage < FLAT_V ? Math.min(lowSince, context.now()) : Infinity;
    });
    context.on(topics.safetyState, ({ estop }) => (latched = estop));
    context.every(100, () => {
      if (isFlat() && !latched) context.publish(topics.estop, { data: true });
    });
    context.diagnose(() => (isFlat() ? [{ level: 'warn', message: 'the battery is flat' }] : []));
  },
});

await runUntilSignal(batteryGuard.name, () => runActor(batteryGuard, readEnvironment()));
