import { defineActor, type Actor } from '@swervebus/bus';
import { describeRelease } from '@swervebus/config';
import { topics, type PadStatus } from '@swervebus/messages';
import { advice } from './advice.ts';
import { Arming } from './arming.ts';
import { isAtRest } from './controls.ts';
import { EstopButtons } from './estop-buttons.ts';
import { PadLink } from './link.ts';
import { Output } from './output.ts';
import type { Pad, PadListener, PadSource } from './pad.ts';
import { followReleaseHold } from './release-hold.ts';
import { Repeater } from './repeater.ts';
import { serveRumble } from './rumble.ts';
import { Spares } from './spares.ts';
import { statusReporter } from './status.ts';

const TICK_MS = 50;
/**
 * The command period while driving over a slow link. TCP resends a lost packet as soon as a later one gets through.
 * Otherwise it waits 200 ms or more, and by then the watchdog has stopped the rover.
 */
const RADIO_TICK_MS = 20;
/** Time enough to read the reports that piled up during a stall. */
const CATCH_UP_MS = 100;

/**
 * Turns one pad into `swerve` and `joy`, and every pad into the e-stop. `instance` names its state topic.
 * `remote` says that the broker is on another computer.
 */
export function gamepadActor(source: PadSource, instance: string, remote: boolean = false): Actor {
  return defineActor({
    name: 'gamepad',
    // A base station and the rover may each have a pad.
    standbyGroup: false,
    reads: [topics.safetyState, topics.joyFeedback, topics.padState, topics.teleopButtons],
    writes: [topics.swerve, topics.joy, topics.estop, topics.padState],
    start(context) {
      const { gamepad: settings, safety, teleop } = context.config;
      const mapping = teleop.enabled ? 'teleop' : 'swerve';
      const output = new Output(context, mapping === 'swerve', (topic) => repeaters[topic].restart());
      const buttons = new EstopButtons(context);
      const releaseHold = followReleaseHold(context, () => buttons.interrupt());
      const spares = new Spares(context, buttons, { isDriving: () => isDriving, update: () => update() });
      const link = new PadLink(context, remote);
      const report = statusReporter(context, instance, link);
      const common = (): Pick<PadStatus, 'mapping' | 'release' | 'stop_held' | 'spares'> => ({
        mapping,
        release: describeRelease(releaseHold()),
        stop_held: buttons.stopHeld || undefined,
        spares: spares.names,
      });
      let plugged: { pad: Pad; arming: Arming } | undefined;
      let isDriving = false;
      let estopLatched = false;
      let updatedAt = context.now();
      let catchingUpUntil = -Infinity;

      const update = (): void => {
        const now = context.now();
        if (now - updatedAt > safety.command_timeout_ms + TICK_MS) catchingUpUntil = now + CATCH_UP_MS;
        updatedAt = now;
        link.step();
        // While cut off from the bus, this service could miss an e-stop and its release.
        const outOfTouch = now < catchingUpUntil || context.role() === 'cut-off' || link.isDown;
        if (now < catchingUpUntil) spares.interrupt();
        if (!plugged) return;
        const { pad, arming } = plugged;

        if (outOfTouch || estopLatched || buttons.stopHeld) arming.disarm();
        const state = arming.step(now);
        if (outOfTouch || state === 'silent') buttons.interrupt();

        if (state === 'ready' && arming.controls) output.set(arming.controls);
        else if (arming.controls) output.rest();
        isDriving = state === 'ready' && !!arming.controls && !isAtRest(arming.controls, settings.deadzone);

        const { takeover } = spares;
        const message = [
          link.problem,
          link.problem && state === 'not-at-rest'
            ? 'let go of the sticks to drive again'
            : advice(state, pad, arming, settings),
          buttons.stopHeld && 'the e-stop button of a pad is held down',
          estopLatched && releaseHold()?.alone && `to release the e-stop, ${describeRelease(releaseHold())}`,
          takeover && `to drive with another pad, on it ${takeover}`,
        ]
          .filter(Boolean)
          .join('; ');
        report({ state, message, name: pad.name, backend: pad.backend, ...common() });
      };

      const periodOf = (topic: 'swerve' | 'teleop', usualMs: number) => (): number =>
        isDriving && link.isSlow && mapping === topic && usualMs < Infinity
          ? Math.min(usualMs, RADIO_TICK_MS)
          : usualMs;
      const repeaters = {
        swerve: new Repeater(context, periodOf('swerve', TICK_MS), () => {
          update();
          output.sendSwerve('always');
        }),
        joy: new Repeater(context, periodOf('teleop', 1000 / settings.autorepeat_rate), () => {
          update();
          output.sendJoy('always');
        }),
      };
      context.on(topics.safetyState, (state) => {
        buttons.hearState(state);
        if (state.estop === estopLatched) return;
        estopLatched = state.estop;
        // A sticky enable button must not outlast a stop.
        if (plugged?.arming.controls) output.rest();
        update();
      });
      serveRumble(context, () => plugged?.pad);

      const listener: PadListener = {
        onPlugged: (pad) =>
          context.turn(() => {
            plugged = { pad, arming: new Arming(settings, pad, spares.has(pad)) };
            context.log.info(`using ${pad.name}`, { backend: pad.backend, link: pad.link, mapping });
            update();
          }),
        onControls: (controls) =>
          context.turn(() => {
            if (!plugged) return;
            buttons.hearStop(plugged.pad, controls);
            buttons.hearRelease(controls, releaseHold());
            plugged.arming.hear(controls, context.now());
            update();
          }),
        onGap: () =>
          context.turn(() => {
            plugged?.arming.disarm();
            buttons.interrupt();
          }),
        onAbsent: (message) =>
          context.turn(() => {
            if (plugged) buttons.forget(plugged.pad, 'drive');
            plugged = undefined;
            isDriving = false;
            output.end();
            report({ state: 'none', message, name: '', ...common() });
          }),
        onSpare: (pad, takeOver) => spares.add(pad, takeOver),
      };
      const stopWatching = source(listener, context);
      context.onStop(() => {
        stopWatching();
        output.end();
      });
    },
  });
}
