// Lets `npm start` and `npm test` work on a fresh clone.
import { spawnSync } from 'node:child_process'
import { existsSync } from 'node:fs'

// npm writes the first file last, so an interrupted install is noticed; the second shows that dev packages are there.
if (!['node_modules/.package-lock.json', 'node_modules/@nestjs/cli'].every((path) => existsSync(path))) {
  console.log('Installing dependencies. Where SQLite has to be compiled, this prints nothing for several minutes.')
  const { status } = spawnSync('npm ci --include=dev', { stdio: 'inherit', shell: true })
  process.exit(status ?? 1)
}
