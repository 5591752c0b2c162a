// Preloaded into each service of a soak. SIGUSR2 makes it collect its garbage, and print how much memory is left.
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

setFlagsFromString('--expose-gc');
const collect = runInNewContext('gc');

process.on('SIGUSR2', () => {
  collect();
  // Buffers are freed a moment after the objects that held them.
  setTimeout(() => {
    const { heapUsed, external } = process.memoryUsage();
    console.log(`live: ${(heapUsed + external) / 2 ** 20}`);
  }, 500);
});
