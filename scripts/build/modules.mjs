import { writeFileSync } from 'node:fs'
import { resolve } from 'node:path'
import { build } from 'esbuild'

const LIBRARIES = { auth: 'libs/auth/src/index.ts', client: 'libs/client/src/index.ts' }
const SHARED = { bundle: true, format: 'esm', target: 'es2022', logLevel: 'warning' }

/** Leaves out the native backend, and with it `import.meta`, which some bundlers cannot parse. */
const withoutNativeBackend = {
  name: 'without-native-backend',
  setup(bundler) {
    bundler.onLoad({ filter: /native-backend\.ts$/ }, () => ({ contents: 'export function loadNativeBackend() {}' }))
  },
}

/** The SDK does not declare its modules free of side effects, so a bundle would otherwise hold every one of them. */
const onlyUsedSdkModules = {
  name: 'only-used-sdk-modules',
  setup(bundler) {
    bundler.onResolve({ filter: /^\..*\.js$/ }, ({ path, resolveDir }) =>
      /@bsv[\\/]sdk[\\/]/.test(resolveDir) ? { path: resolve(resolveDir, path), sideEffects: false } : undefined,
    )
  },
}

/** The libraries as ES modules: for Node, for bundlers, and as one file for browsers. */
export async function buildModules() {
  const libraries = {
    ...SHARED,
    entryPoints: LIBRARIES,
    packages: 'external',
    splitting: true,
    chunkNames: 'shared',
    outExtension: { '.js': '.mjs' },
  }
  await Promise.all([
    build({ ...libraries, outdir: 'dist/esm/node', platform: 'node', define: { __filename: 'import.meta.url' } }),
    build({ ...libraries, outdir: 'dist/esm/portable', platform: 'neutral', plugins: [withoutNativeBackend] }),
    build({
      ...SHARED,
      entryPoints: [LIBRARIES.client],
      outfile: 'dist/public/client.mjs',
      minify: true,
      keepNames: true,
      plugins: [withoutNativeBackend, onlyUsedSdkModules],
    }),
  ])
  for (const name of Object.keys(LIBRARIES)) {
    writeFileSync(`dist/esm/${name}.d.mts`, `export * from '../libs/${name}/src/index.js'\n`)
  }
}
