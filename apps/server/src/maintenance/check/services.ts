import { SetupError } from '../../common/errors'
import { Log } from '../../common/log'
import type { Settings } from '../../config/settings'
import { bearer } from '../../payments/network/outside'
import { readFirebaseAccount } from '../../push/firebase-account'
import { examine, ok, type Finding, type Verdict } from './finding'

const ANSWER_MS = 5000

/** Asks each service that the settings name. The public ones that stand in by default are not contacted. */
export function checkServices(settings: Settings): Promise<Finding>[] {
  const { REDIS_URL, HEADERS_URL, HEADERS_API_KEY, ARC_URL, ARC_API_KEY, WALLET_STORAGE_URL } = settings
  const unnamed = (): Verdict =>
    ok(
      settings.BSV_NETWORK === 'local'
        ? 'Not set, so payments are refused.'
        : 'The public one is used. It was not asked.',
    )
  const checks = [
    examine('Block headers', 'Check that the service is running, HEADERS_URL and HEADERS_API_KEY.', () =>
      HEADERS_URL ? ask(`${HEADERS_URL}/api/v1/chain/tip/longest`, HEADERS_API_KEY) : unnamed(),
    ),
    examine('Broadcaster', 'Check that ARC is running, ARC_URL and ARC_API_KEY.', () =>
      ARC_URL ? ask(`${ARC_URL}/v1/policy`, ARC_API_KEY) : unnamed(),
    ),
    examine('Wallet storage', 'Check that the service is running, and WALLET_STORAGE_URL.', () =>
      WALLET_STORAGE_URL ? reach(WALLET_STORAGE_URL) : ok('Not set, so fees wait in the ledger.'),
    ),
    examine('Push', "Download a new service account key in the Firebase console's project settings.", () =>
      checkPush(settings),
    ),
  ]
  if (REDIS_URL) {
    const advice = 'Check that Redis is running, and the host and password in REDIS_URL.'
    checks.unshift(examine('Redis', advice, () => checkRedis(REDIS_URL, settings)))
  }
  return checks
}

async function checkRedis(url: string, settings: Settings): Promise<Verdict> {
  const { connectRedis } = await import('../../cluster/redis.js')
  const redis = await connectRedis(url, 'check', new Log({ ...settings, LOG_LEVEL: 'silent' }))
  await redis.ping().finally(() => redis.disconnect())
  return ok('It answers.')
}

async function ask(url: string, key?: string): Promise<Verdict> {
  const status = await statusAt(url, key)
  if (status === 200) return ok('It answers.')
  throw new SetupError(
    status === 401 || status === 403 ? `It refuses the key (HTTP ${status}).` : `It answered HTTP ${status}.`,
  )
}

/** For a service that refuses whoever has not shaken hands. */
async function reach(url: string): Promise<Verdict> {
  const status = await statusAt(url)
  if (status < 500) return ok('It can be reached.')
  throw new SetupError(`It answered HTTP ${status}.`)
}

async function statusAt(url: string, key?: string): Promise<number> {
  try {
    const response = await fetch(url, {
      headers: bearer(key),
      redirect: 'manual',
      signal: AbortSignal.timeout(ANSWER_MS),
    })
    await response.body?.cancel()
    return response.status
  } catch (error) {
    // The error's own text may quote the URL or a header, and so a key.
    const { name, cause } = error as Error
    throw new SetupError(`It cannot be reached (${(cause as NodeJS.ErrnoException | undefined)?.code ?? name}).`)
  }
}

function checkPush(settings: Settings): Verdict {
  const account = readFirebaseAccount(settings)
  if (!account) return ok('Not set, so nothing is pushed.')
  return ok(`The service account ${account.clientEmail} of ${account.projectId} is well formed. Google was not asked.`)
}
