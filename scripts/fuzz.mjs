// Runs the property tests at length. FUZZ_SEED repeats a run, FUZZ_FACTOR sets its length, and arguments pick files.
import { spawnSync } from 'node:child_process'
import { randomInt } from 'node:crypto'

const FUZZ_SEED = process.env.FUZZ_SEED || String(randomInt(2 ** 31))
const FUZZ_FACTOR = process.env.FUZZ_FACTOR || '50'
const files = process.argv.length > 2 ? process.argv.slice(2) : ['.fuzz.spec.ts']
const recipe = `FUZZ_SEED=${FUZZ_SEED} FUZZ_FACTOR=${FUZZ_FACTOR} npm run fuzz`

console.log(`Fuzzing: ${recipe}`)
const { status } = spawnSync(
  process.execPath,
  ['node_modules/vitest/vitest.mjs', 'run', `--testTimeout=${Number(FUZZ_FACTOR) * 120_000}`, ...files],
  { stdio: 'inherit', env: { ...process.env, FUZZ_SEED, FUZZ_FACTOR } },
)
console.log(`To repeat this run: ${recipe}`)
process.exit(status ?? 1)
