import { readFileSync } from 'node:fs'
import { expect, it } from 'vitest'
import { publicApi, RECORD } from '../../scripts/public-api.mjs'

it('still offers all that the record lists', () => {
  const recorded = readFileSync(RECORD, 'utf8').trim().split(/\r?\n/)
  const offered = new Set(publicApi())
  expect(recorded).toContain('type client MessageBoxClient.sendMessage')
  expect(recorded.filter((fact) => !offered.has(fact))).toEqual([])
})
