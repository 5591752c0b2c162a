import { build } from 'esbuild';

/** Bundles the command and the library into dist/, split so that a process loads only the service that it runs. */
export async function bundle(): Promise<void> {
  await build({
    entryPoints: { swervebus: 'services/cli/src/main.ts', index: 'services/cli/src/api.ts' },
    outdir: 'dist',
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20.19',
    external: ['socketcan', 'node-hid', 'koffi', 'bufferutil', 'utf-8-validate'],
    // The CommonJS packages in the bundle call require() for Node's own modules.
    banner: {
      js: "import { createRequire as bundleRequire } from 'node:module'; const require = bundleRequire(import.meta.url);",
    },
    logLevel: 'warning',
  });
}
