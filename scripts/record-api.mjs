// Refreshes the record of the public API. It drops a line only with --allow-removals, which is for a major version.
import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { publicApi, RECORD } from './public-api.mjs'

const current = publicApi()
const recorded = existsSync(RECORD) ? readFileSync(RECORD, 'utf8').trim().split(/\r?\n/) : []
const removed = recorded.filter((fact) => !current.includes(fact))
if (removed.length > 0 && !process.argv.includes('--allow-removals')) {
  console.error(`These are gone:\n${removed.join('\n')}\n\nIf that is meant: npm run record:api -- --allow-removals`)
  process.exit(1)
}
writeFileSync(RECORD, `${current.join('\n')}\n`)
console.log(`${RECORD}: ${current.length - recorded.length + removed.length} added, ${removed.length} removed`)
