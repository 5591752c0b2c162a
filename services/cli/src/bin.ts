#!/usr/bin/env node
import { setFlagsFromString } from 'node:v8';

/** These can have large messages or real computing to do. */
const HEAVY_SERVICES: readonly string[] = ['controller-manager', 'ros2-bridge', 'simulator'];
const [command, service = ''] = process.argv.slice(2);

// What the others make is garbage within one message, so a young generation that grows is 15 MB wasted.
// It has to be set before the rest loads. V8 reads this flag at each collection; most others crash it if set now.
if (command === 'run' && !HEAVY_SERVICES.includes(service))
  setFlagsFromString('--semi-space-growth-factor=1');

await import('./main.ts');
