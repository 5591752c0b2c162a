import { join } from 'node:path';
import { build } from 'esbuild';
import { writeNotices } from '../../scripts/notices.ts';

const page = join(import.meta.dirname, 'page');

const { metafile } = await build({
  entryPoints: [
    { in: join(page, 'main.tsx'), out: 'page' },
    { in: join(page, 'page.css'), out: 'page' },
    { in: join(page, 'index.html'), out: 'index' },
  ],
  outdir: 'dist/dashboard',
  loader: { '.html': 'copy' },
  bundle: true,
  minify: true,
  format: 'esm',
  target: 'es2022',
  metafile: true,
  logLevel: 'warning',
});
writeNotices(Object.keys(metafile.inputs), 'dist/dashboard/LICENSES.txt');
