import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { resolve } from 'node:path'
import { expect, it } from 'vitest'

// Not a `.spec` file: vitest.cluster.config.mts adds it where the black-box cases lie beside the checkout.

it('passes the black-box acceptance cases on PostgreSQL and Redis', { timeout: 600_000 }, async () => {
  const wrapper = ['--require', resolve('test/support/loopback-guard.cjs'), resolve('scripts/serve-on-cluster.mjs')]
  const env = { ...process.env, SERVER_COMMAND: [process.execPath, ...wrapper].join(' ') }
  const run = spawn('../shared/acceptance/run', { env, stdio: ['ignore', 'pipe', 'inherit'] })
  const [output, [status]] = await Promise.all([run.stdout.toArray(), once(run, 'exit')])
  const report = output.join('').replace(/^ok .*\n/gm, '')
  console.log(`Acceptance on the cluster: ${report}`)
  expect(report).toMatch(/^[1-9]\d* passed, 0 failed\n$/)
  expect(status).toBe(0)
})
