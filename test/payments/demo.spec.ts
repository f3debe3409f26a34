import { execFile } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { promisify } from 'node:util'
import { expect, it } from 'vitest'

it('runs the demonstration, which prints what the docs show', async () => {
  // The script itself, as its `pre` script would rebuild the server under the other tests.
  const [, ...args] = JSON.parse(readFileSync('package.json', 'utf8')).scripts['demo:payment'].split(' ')
  const { stdout } = await promisify(execFile)(process.execPath, args)
  const [, shown] = /```text\n(.*?)```/s.exec(readFileSync('docs/payments.md', 'utf8'))!
  // Miners' fees follow the size of a transaction, which the wallet varies.
  const withoutFees = (text: string) => text.slice(text.indexOf('1. ')).replace(/Alice \d+, .*|takes \d+/g, '')
  expect(withoutFees(stdout)).toBe(withoutFees(shown!))

  const totals = [...stdout.matchAll(/Alice (\d+), Bob (\d+), miners (\d+)/g)].map(([, ...sums]) =>
    sums.reduce((total, sum) => total + Number(sum), 0),
  )
  expect(totals).toEqual([100_000, 100_000, 100_000])
})
