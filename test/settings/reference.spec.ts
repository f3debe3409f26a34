import { copyFileSync, readFileSync } from 'node:fs'
import { expect, it } from 'vitest'
import { parseEnvFile } from '../../apps/server/src/config/env-file'
import { settingsSchema } from '../../apps/server/src/config/schema'
import { parseSettings } from '../../apps/server/src/config/settings'
import { Shell } from '../cli/command'
import { REFERENCE } from './reference'

const read = (path: string) => readFileSync(path, 'utf8').replaceAll('\r\n', '\n')

it.each(Object.entries(REFERENCE))('%s follows the schema', (path, text) => {
  expect(read(path), 'Run `npm run docs:settings`').toBe(text)
})

it('shows every setting in .env.example, with the default that it really has', () => {
  const given = parseEnvFile(read('.env.example').replace(/^# (?=[A-Z_]+=)/gm, ''), '.env')
  expect(given.map(({ name }) => name).sort()).toEqual(Object.keys(settingsSchema.shape).sort())
  expect(parseSettings(Object.fromEntries(given.map(({ name, value }) => [name, value])))).toEqual(parseSettings({}))
})

it('starts a server from a copy of .env.example, without a warning', async () => {
  const shell = new Shell()
  copyFileSync('.env.example', shell.path('.env'))
  const server = await shell.serve()
  expect(await (await fetch(`${server.url}/ready`)).json()).toEqual({ status: 'ready' })
  expect(await server.stop()).toMatchObject({ code: 0, stderr: '' })
})
