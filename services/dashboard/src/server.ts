import { readFileSync } from 'node:fs';
import { createServer, type Server } from 'node:http';
import { join } from 'node:path';
import { limitSockets, messageOf } from '@swervebus/bus';
import { wheelsOf, type Config } from '@swervebus/config';
import { erpmToRadPerSec } from '@swervebus/vesc';
import type { Settings } from './settings.ts';

const FILES = {
  '/': ['index.html', 'text/html'],
  '/page.js': ['page.js', 'text/javascript'],
  '/page.css': ['page.css', 'text/css'],
} as const;

const MAX_CONNECTIONS = 256;

const HEADERS = {
  'cache-control': 'no-cache',
  'x-content-type-options': 'nosniff',
  // No other site may frame the page: a hidden click could drive the rover.
  'content-security-policy':
    "default-src 'self'; connect-src 'self' ws: wss:; img-src data:; frame-ancestors 'none'",
};

export type PageOptions = Pick<Settings, 'mqtt' | 'loginNeeded' | 'replay'>;

/** Serves the page. Resolves once it listens. */
export async function servePage(
  config: Config,
  options: PageOptions,
  host: string,
  port: number,
): Promise<Server> {
  const routes = new Map<string, { body: Buffer | string; type: string }>([
    [
      '/settings.json',
      { body: JSON.stringify({ ...describeRover(config), ...options }), type: 'application/json' },
    ],
  ]);
  for (const [path, [file, type]] of Object.entries(FILES)) {
    routes.set(path, { body: readFileSync(join(import.meta.dirname, 'dashboard', file)), type });
  }

  const server = createServer({ noDelay: true }, ({ method, url = '' }, response) => {
    const route = routes.get(url.replace(/\?.*/, ''));
    if (!route) response.writeHead(404).end('not found\n');
    else if (method !== 'GET' && method !== 'HEAD') response.writeHead(405, { allow: 'GET, HEAD' }).end();
    else
      response.writeHead(200, { ...HEADERS, 'content-type': `${route.type}; charset=utf-8` }).end(route.body);
  });
  limitSockets(server, MAX_CONNECTIONS);
  await new Promise<void>((resolve, reject) => {
    server.once('error', (error) => {
      const taken = 'code' in error && error.code === 'EADDRINUSE';
      reject(
        new Error(
          `cannot serve the dashboard on ${host}:${port}: ${taken ? 'the port is in use' : messageOf(error)}`,
        ),
      );
    });
    server.listen(port, host, resolve);
  });
  return server;
}

function describeRover(config: Config): Omit<Settings, keyof PageOptions> {
  const { namespace, drive, safety, can } = config;
  const wheels = wheelsOf(config);
  const gearing = { gearRatio: drive.gear_ratio, polePairs: drive.pole_pairs, inverted: false };
  return {
    namespace,
    wheels: wheels.map(({ corner, x, y, drive, steer }) => ({
      corner,
      x,
      y,
      driveJoint: drive.joint,
      steerJoint: steer?.joint,
    })),
    motors: [
      ...wheels.flatMap(({ corner, drive, steer }) => [
        { id: drive.id, name: `${corner} drive` },
        ...(steer ? [{ id: steer.id, name: `${corner} steer` }] : []),
      ]),
      ...can.motors.map(({ id, name, role }) => ({ id, name: name ?? role })),
    ],
    topWheelRate: erpmToRadPerSec(drive.max_rpm, gearing),
    lowBatteryV: safety.low_battery_v,
    hotC: safety.hot_c,
  };
}
