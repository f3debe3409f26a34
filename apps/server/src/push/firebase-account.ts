import { createPrivateKey } from 'node:crypto'
import { SetupError } from '../common/errors'
import { parseJsonText, readJsonFile } from '../config/json-text'
import type { Settings } from '../config/settings'

export interface FirebaseAccount {
  projectId: string
  clientEmail: string
  privateKey: string
}

/** Gives nothing where push notifications are off, and throws where their settings are broken. Loads no Firebase. */
export function readFirebaseAccount(settings: Settings): FirebaseAccount | undefined {
  const { FIREBASE_PROJECT_ID, FIREBASE_SERVICE_ACCOUNT_JSON: inline, FIREBASE_SERVICE_ACCOUNT_PATH: path } = settings
  if (inline !== undefined) {
    const label = 'FIREBASE_SERVICE_ACCOUNT_JSON'
    return toAccount(parseJsonText(inline, label), label, FIREBASE_PROJECT_ID)
  }
  if (path !== undefined) {
    // A key that was put here by mistake must not be quoted back as a file name.
    if (/[{\n]/.test(path)) {
      throw new SetupError(
        'FIREBASE_SERVICE_ACCOUNT_PATH must name a file. JSON goes in FIREBASE_SERVICE_ACCOUNT_JSON.',
      )
    }
    const label = `FIREBASE_SERVICE_ACCOUNT_PATH ${path}`
    return toAccount(readJsonFile(path, label), label, FIREBASE_PROJECT_ID)
  }
  if (FIREBASE_PROJECT_ID === undefined) return undefined
  throw new SetupError('FIREBASE_PROJECT_ID needs FIREBASE_SERVICE_ACCOUNT_JSON or FIREBASE_SERVICE_ACCOUNT_PATH too.')
}

function toAccount(json: unknown, label: string, chosenProject: string | undefined): FirebaseAccount {
  const given = Object(json) as Record<string, unknown>
  const field = (name: string, alias: string): string => {
    const value = given[name] ?? given[alias]
    if (typeof value === 'string' && value.trim() !== '') return value.trim()
    throw new SetupError(`${label} has no ${name}. It must be the key file of a Firebase service account.`)
  }

  const clientEmail = field('client_email', 'clientEmail')
  // Some hosts' consoles escape the line breaks a second time.
  const privateKey = `${field('private_key', 'privateKey').replaceAll('\\n', '\n').trim()}\n`
  if (!isRsaKey(privateKey)) throw new SetupError(`${label}: private_key is not an RSA key in PEM form.`)
  const projectId = chosenProject ?? field('project_id', 'projectId')
  if (!/^[a-z0-9][a-z0-9.:-]*$/.test(projectId)) {
    const source = chosenProject === undefined ? `${label}: project_id` : 'FIREBASE_PROJECT_ID'
    throw new SetupError(`${source} must be a project's id, such as my-app-12345, and not its name.`)
  }
  return { projectId, clientEmail, privateKey }
}

function isRsaKey(pem: string): boolean {
  try {
    return createPrivateKey(pem).asymmetricKeyType === 'rsa'
  } catch {
    return false
  }
}
