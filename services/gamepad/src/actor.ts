import { defineActor, type Actor } from '@swervebus/bus';
import { topics } from '@swervebus/messages';
import { Arming } from './arming.ts';
import { EstopButtons } from './estop-buttons.ts';
import { Output } from './output.ts';
import type { Pad, PadSource } from './pad.ts';
import { serveRumble } from './rumble.ts';
import { advice, statusReporter } from './status.ts';

const TICK_MS = 50;
/** Time enough to read the reports that piled up during a stall. */
const CATCH_UP_MS = 100;

/** Turns a pad into `swerve`, `joy` and the e-stop. `instance` names its state topic. */
export function gamepadActor(source: PadSource, instance: string): Actor {
  return defineActor({
    name: 'gamepad',
    // A base station and the rover may each have a pad.
    standbyGroup: false,
    reads: [topics.safetyState, topics.joyFeedback, topics.padState],
    writes: [topics.swerve, topics.joy, topics.estop, topics.padState],
    start(context) {
      const { gamepad: settings, safety, teleop } = context.config;
      const mapping = teleop.enabled ? 'teleop' : 'swerve';
      const output = new Output(context, mapping === 'swerve');
      const buttons = new EstopButtons(context);
      const report = statusReporter(context, instance);
      let plugged: { pad: Pad; arming: Arming } | undefined;
      let estopLatched = false;
      let updatedAt = context.now();
      let catchingUpUntil = -Infinity;

      const update = (): void => {
        const now = context.now();
        if (now - updatedAt > safety.command_timeout_ms + TICK_MS) catchingUpUntil = now + CATCH_UP_MS;
        updatedAt = now;
        if (!plugged) return;
        const { pad, arming } = plugged;

        // Cut off from the bus, it could miss an e-stop and its release.
        const outOfTouch = now < catchingUpUntil || context.role() === 'cut-off';
        if (outOfTouch || estopLatched || buttons.stopHeld) arming.disarm();
        const state = arming.step(now);
        if (outOfTouch || state === 'silent') buttons.interrupt();

        if (state === 'ready' && arming.controls) output.set(arming.controls);
        else if (arming.controls) output.rest();
        const message = advice(state, arming.controls !== undefined, settings);
        report({ state, message, name: pad.name, backend: pad.backend, mapping });
      };

      context.every(TICK_MS, () => {
        update();
        output.sendSwerve('always');
      });
      if (settings.autorepeat_rate > 0) {
        context.every(1000 / settings.autorepeat_rate, () => {
          update();
          output.sendJoy('always');
        });
      }
      context.on(topics.safetyState, ({ estop }) => {
        if (estop === estopLatched) return;
        estopLatched = estop;
        buttons.onChange(estop);
        // A sticky enable button must not outlast a stop.
        if (plugged?.arming.controls) output.rest();
        update();
      });
      serveRumble(context, () => plugged?.pad);

      const stopWatching = source({
        onPlugged: (pad) =>
          context.turn(() => {
            plugged = { pad, arming: new Arming(settings, pad.link) };
            context.log.info(`using ${pad.name}`, { backend: pad.backend, link: pad.link, mapping });
            update();
          }),
        onControls: (controls) =>
          context.turn(() => {
            buttons.hear(controls.held);
            plugged?.arming.hear(controls, context.now());
            update();
          }),
        onGap: () =>
          context.turn(() => {
            plugged?.arming.disarm();
            buttons.interrupt();
          }),
        onAbsent: (message) =>
          context.turn(() => {
            plugged = undefined;
            output.end();
            buttons.forget();
            report({ state: 'none', message, name: '', mapping });
          }),
      });
      context.onStop(() => {
        stopWatching();
        output.end();
      });
    },
  });
}
