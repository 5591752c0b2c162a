// Preloaded into each process of a short soak. Every clock and timer runs SOAK_SPEED times as fast, the libraries' too.
import { syncBuiltinESMExports } from 'node:module';
import net from 'node:net';
import os from 'node:os';
import timers from 'node:timers';
import promises from 'node:timers/promises';

const SPEED = Number(process.env.SOAK_SPEED);
/** The time of day at which all processes' clocks agree with the true one. */
const EPOCH = Number(process.env.SOAK_EPOCH);

/** Replaces a method by one that is given the original. */
function patch(owner, name, replace) {
  owner[name] = replace(owner[name].bind(owner));
}

for (const name of ['setTimeout', 'setInterval']) {
  patch(
    timers,
    name,
    (start) =>
      (run, ms = 1, ...args) =>
        start(run, ms / SPEED, ...args),
  );
  patch(
    promises,
    name,
    (start) =>
      (ms = 1, ...args) =>
        start(ms / SPEED, ...args),
  );
  globalThis[name] = timers[name];
}
const setIdleTimeout = Reflect.get(net.Socket.prototype, 'setTimeout');
net.Socket.prototype.setTimeout = function (ms, onTimeout) {
  return setIdleTimeout.call(this, ms / SPEED, onTimeout);
};
patch(
  Atomics,
  'wait',
  (wait) =>
    (array, index, value, ms = Infinity) =>
      wait(array, index, value, ms / SPEED),
);

patch(performance, 'now', (now) => () => now() * SPEED);
patch(process, 'uptime', (uptime) => () => uptime() * SPEED);
patch(os, 'uptime', (uptime) => () => uptime() * SPEED);
patch(Date, 'now', (now) => () => EPOCH + (now() - EPOCH) * SPEED);
globalThis.Date = new Proxy(Date, {
  construct: (target, args, newTarget) =>
    Reflect.construct(target, args.length > 0 ? args : [Date.now()], newTarget),
});
syncBuiltinESMExports();
