import type { Context } from '@swervebus/bus';
import { at, topics } from '@swervebus/messages';

/** Warns if a ROS node replaces a service that is still running, since both would send commands. */
export function watchReplacedService(context: Context, service: string): void {
  const online = new Set<string>();
  const message = `ros.replaces names ${service}, but ${service} is running too: stop it`;
  context.on(at(topics.presence, service), (presence, { name }) => {
    if (presence.online && online.size === 0) context.log.warn(message);
    if (presence.online) online.add(name);
    else online.delete(name);
  });
  context.diagnose(() => (online.size > 0 ? [{ level: 'warn', message }] : []));
}
