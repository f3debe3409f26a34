import { buildSync } from 'esbuild'
import { existsSync } from 'node:fs'
import { delimiter, join, resolve } from 'node:path'
import { chromium } from 'playwright-core'

/** The Chromium on PATH, headless, and unable to resolve any name but loopback's. Close it when done. */
export function launchBrowser() {
  const folders = (process.env.PATH ?? '').split(delimiter)
  const executablePath = ['chromium', 'chromium-browser', 'google-chrome']
    .flatMap((name) => folders.map((folder) => join(folder, name)))
    .find((path) => existsSync(path))
  if (!executablePath) throw new Error('This test needs chromium on PATH.')
  const args = ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost', '--no-proxy-server']
  return chromium.launch({ executablePath, args })
}

/** Bundles a script as an app's build would, with no polyfill: an import of a Node module fails here. */
export function bundleForBrowser(source: string) {
  const { outputFiles } = buildSync({
    stdin: { contents: source, resolveDir: resolve('.'), loader: 'ts' },
    alias: { 'bsv-messagebox/client': './libs/client/src', 'bsv-messagebox/auth': './libs/auth/src' },
    bundle: true,
    platform: 'browser',
    write: false,
  })
  return outputFiles[0]!.text
}
