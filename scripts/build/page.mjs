import { cpSync } from 'node:fs'
import { build } from 'esbuild'

/** Copied, so that the package need not depend on swagger-ui-dist and its install script. */
const VIEWER_FILES = {
  'swagger-ui-bundle.js': 'swagger-ui-bundle.js',
  'swagger-ui-bundle.js.LICENSE.txt': 'swagger-ui-bundle.js.LICENSE.txt',
  'swagger-ui.css': 'swagger-ui.css',
  LICENSE: 'swagger-ui.LICENSE.txt',
  NOTICE: 'swagger-ui.NOTICE.txt',
}

/** The page loads the same file that the server offers to any other. */
const clientAsFile = {
  name: 'client-as-file',
  setup(bundler) {
    bundler.onResolve({ filter: /^bsv-messagebox\/client$/ }, () => ({ path: './client.mjs', external: true }))
  },
}

export async function buildPage() {
  cpSync('apps/page/public', 'dist/public', { recursive: true })
  for (const [from, to] of Object.entries(VIEWER_FILES)) {
    cpSync(`node_modules/swagger-ui-dist/${from}`, `dist/public/${to}`)
  }
  await build({
    entryPoints: { page: 'apps/page/src/main.ts', docs: 'apps/page/src/docs.ts' },
    outdir: 'dist/public',
    bundle: true,
    format: 'esm',
    target: 'es2022',
    logLevel: 'warning',
    plugins: [clientAsFile],
  })
}
