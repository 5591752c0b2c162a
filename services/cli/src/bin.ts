#!/usr/bin/env node
import { tuneEngine } from './engine.ts';

// First, since the heap grows while the rest loads.
tuneEngine(process.argv.slice(2));
await import('./main.ts');
