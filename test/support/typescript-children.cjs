// A server that a test runs from its sources forks a TypeScript file to examine payments. This lets Node load it.
const { createRequire } = process.getBuiltinModule('node:module')
const load = createRequire(__filename)

load.extensions['.ts'] = (module, file) => {
  const options = { entryPoints: [file], bundle: true, packages: 'external', platform: 'node', write: false }
  module._compile(load('esbuild').buildSync(options).outputFiles[0].text, file)
}
