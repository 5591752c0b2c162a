import { build, type Plugin } from 'esbuild';
import { writeNotices } from './notices.ts';

/** Packages that the MQTT libraries carry for browsers or for tracing. In every process they would cost megabytes. */
const STAND_INS: Readonly<Record<string, string>> = {
  'readable-stream': "module.exports = process.getBuiltinModule('node:stream');",
  'worker-timers': 'module.exports = { setInterval, clearInterval };',
  debug: 'module.exports = () => () => {};',
};

const standIns: Plugin = {
  name: 'stand-ins',
  setup(plugin) {
    const filter = new RegExp(`^(${Object.keys(STAND_INS).join('|')})$`);
    plugin.onResolve({ filter }, ({ path }) => ({ path, namespace: 'stand-in' }));
    plugin.onLoad({ filter, namespace: 'stand-in' }, ({ path }) => ({ contents: STAND_INS[path] }));
  },
};

/** Bundles the command and the library into dist/, split so that a process loads only the service that it runs. */
export async function bundle(): Promise<void> {
  const { metafile } = await build({
    entryPoints: {
      swervebus: 'services/cli/src/bin.ts',
      index: 'services/cli/src/api.ts',
      'params-worker': 'services/controller-manager/src/setup/params-worker.ts',
      'ros-converter': 'services/ros2-bridge/src/bulk/worker.ts',
    },
    outdir: 'dist',
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20.19',
    external: ['socketcan', 'node-hid', 'koffi', 'bufferutil', 'utf-8-validate'],
    plugins: [standIns],
    // V8 keeps the source in memory. Names stay, for stack traces.
    minifyWhitespace: true,
    lineLimit: 200,
    // The CommonJS packages in the bundle call require() for Node's own modules.
    banner: {
      js: "const require = process.getBuiltinModule('node:module').createRequire(import.meta.url);",
    },
    metafile: true,
    logLevel: 'warning',
  });
  writeNotices(Object.keys(metafile.inputs), 'dist/LICENSES.txt');
}
