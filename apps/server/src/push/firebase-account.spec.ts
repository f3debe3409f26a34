import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, expect, it } from 'vitest'
import { SERVICE_ACCOUNT } from '../../../../test/push/fcm-mock'
import { parseSettings, type Environment } from '../config/settings'
import { readFirebaseAccount } from './firebase-account'

const folder = mkdtempSync(join(tmpdir(), 'messagebox-test-'))
afterAll(() => rmSync(folder, { recursive: true }))

const read = (environment: Environment) => readFirebaseAccount(parseSettings(environment))
const inline = (changes: object = {}) => ({
  FIREBASE_SERVICE_ACCOUNT_JSON: JSON.stringify({ ...SERVICE_ACCOUNT, ...changes }),
})
const { project_id: projectId, client_email: clientEmail, private_key: privateKey } = SERVICE_ACCOUNT

it('gives nothing without the settings', () => expect(read({})).toBeUndefined())

it.each(['utf8', 'utf16le'] as const)('reads a %s file with a byte-order mark and CRLF', (encoding) => {
  const path = join(folder, encoding)
  writeFileSync(path, `\uFEFF${JSON.stringify(SERVICE_ACCOUNT, null, 2).replaceAll('\n', '\r\n')}`, encoding)
  expect(read({ FIREBASE_SERVICE_ACCOUNT_PATH: path })).toEqual({ projectId, clientEmail, privateKey })
})

it('mends line breaks that were escaped twice', () => {
  expect(read(inline({ private_key: String(privateKey).replaceAll('\n', '\\n') }))?.privateKey).toBe(privateKey)
})

it("prefers FIREBASE_PROJECT_ID to the account's project", () => {
  expect(read({ ...inline(), FIREBASE_PROJECT_ID: 'other' })?.projectId).toBe('other')
})

it.each([
  [{ FIREBASE_PROJECT_ID: 'alone' }, /^FIREBASE_PROJECT_ID needs/],
  [{ ...inline(), FIREBASE_PROJECT_ID: 'My App' }, /^FIREBASE_PROJECT_ID must/],
  [{ FIREBASE_SERVICE_ACCOUNT_JSON: '{"private_key": SECRET' }, /^FIREBASE_SERVICE_ACCOUNT_JSON, line 1(?!.*SECRET)/],
  [{ FIREBASE_SERVICE_ACCOUNT_JSON: 'null' }, /^FIREBASE_SERVICE_ACCOUNT_JSON has no client_email/],
  [inline({ private_key: 'SECRET' }), /^FIREBASE_SERVICE_ACCOUNT_JSON: private_key(?!.*SECRET)/],
  [{ FIREBASE_SERVICE_ACCOUNT_PATH: join(folder, 'absent') }, /^FIREBASE_SERVICE_ACCOUNT_PATH .* no such file/],
  [{ FIREBASE_SERVICE_ACCOUNT_PATH: '{"private_key":"SECRET"}' }, /^FIREBASE_SERVICE_ACCOUNT_PATH must(?!.*SECRET)/],
])('names the broken setting and quotes no secret (%#)', (environment, message) => {
  expect(() => read(environment)).toThrow(message)
})
