// Copies what the image needs at run time out of a built checkout: `node docker/assemble.ts <folder>`.
import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';

/** Everything else is inside the bundle. */
const NATIVE_MODULES = ['socketcan', 'node-hid', 'koffi'];
const FOR_COMPILING_ONLY = new Set(['node-gyp', 'nan', 'node-addon-api']);

const target = resolve(process.argv[2] ?? 'image');

function copyModule(name: string): void {
  const folder = join('node_modules', name);
  if (FOR_COMPILING_ONLY.has(name) || !existsSync(folder)) return;
  cpSync(folder, join(target, folder), { recursive: true });
  const manifest = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')) as Record<string, object>;
  Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies }).forEach(copyModule);
}

for (const path of ['package.json', 'LICENSE', 'dist']) {
  cpSync(path, join(target, path), { recursive: true });
}
NATIVE_MODULES.forEach(copyModule);
writeFileSync(join(target, 'services'), readdirSync('services').join('\n'));

// npm drops an optional module that fails to install. A rover's image must not be built without one.
NATIVE_MODULES.forEach((name) => createRequire(join(target, 'package.json'))(name));
