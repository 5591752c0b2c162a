#!/usr/bin/env node
import { keepHeapSmall } from './engine.ts';

const [command, service = ''] = process.argv.slice(2);
// First, since the heap grows while the rest loads.
if (command === 'run') keepHeapSmall(service);
await import('./main.ts');
