import { defineActor, readEnvironment, runActor, runUntilSignal, topics } from 'swervebus';

const FLAT_V = 19;
const PATIENCE_MS = 1000;

/** Latches the e-stop when the battery has stayed flat, and not just dipped under load. */
const batteryGuard = defineActor({
  name: 'battery-guard',
  reads: [topics.vescStatus],
  writes: [topics.estop],
  start(context) {
    let flat = false;
    const patience = context.watchdog(PATIENCE_MS, () => context.publish(topics.estop, { data: true }));

    context.on(topics.vescStatus, ({ voltage }) => {
      const wasFlat = flat;
      if (voltage !== undefined) flat = voltage < FLAT_V;
      if (!flat) patience.cancel();
      else if (!wasFlat) patience.feed();
    });
    context.diagnose(() => [
      flat ? { level: 'warn', message: 'the battery is flat' } : { level: 'ok', message: '' },
    ]);
  },
});

await runUntilSignal(batteryGuard.name, () => runActor(batteryGuard, readEnvironment()));
