import { existsSync, readdirSync, rmSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { bundle } from './bundle.ts';
import { declarations } from './declarations.ts';

// The workspace packages are not published, so dist/ carries all of them.
rmSync('dist', { recursive: true, force: true });
await bundle();
declarations();

// A service that ships more than JavaScript (a page, a native shim) puts it into dist/ from its own build.ts.
for (const service of readdirSync('services')) {
  const step = `services/${service}/build.ts`;
  if (existsSync(step)) await import(pathToFileURL(step).href);
}
