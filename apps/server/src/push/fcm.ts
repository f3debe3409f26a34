import { randomUUID } from 'node:crypto'
import { within } from 'bsv-messagebox/auth'
import { deleteApp, initializeApp, type App, type Credential } from 'firebase-admin/app'
import { getMessaging, type Message } from 'firebase-admin/messaging'
import { WatchingAgent } from './agents'
import { credentialOf } from './credential'
import type { FirebaseAccount } from './firebase-account'
import { PUSHED_BOX, type Push } from './push.store'

/** `reason` is a code or a status: the library's own texts may quote the token. */
export type Outcome =
  | { kind: 'sent' | 'unregistered' }
  | { kind: 'refused'; reason: string }
  | { kind: 'deferred'; reason: string; retryAfter?: number }

/** Carries one push at a time, so that what its agent sees belongs to that push. */
interface Lane {
  app: App
  agent: WatchingAgent
}

/** Firebase Cloud Messaging. This is the one file that loads `firebase-admin`. */
export class Fcm {
  private readonly idle: Lane[] = []
  private readonly credential: Credential

  constructor(
    private readonly account: FirebaseAccount,
    private readonly timeoutMs: number,
  ) {
    this.credential = credentialOf(account, timeoutMs)
  }

  /** One attempt. It throws only when `signal` is aborted. */
  async send(push: Push, signal: AbortSignal): Promise<Outcome> {
    const lane = this.idle.pop() ?? this.openLane()
    try {
      const outcome = await within({ timeout: this.timeoutMs, signal }, 'FCM', () => sendOn(lane, push))
      this.idle.push(lane)
      return outcome
    } catch {
      await closeLane(lane)
      signal.throwIfAborted()
      return { kind: 'deferred', reason: 'no answer in time' }
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.idle.splice(0).map(closeLane))
  }

  private openLane(): Lane {
    const agent = new WatchingAgent()
    const app = initializeApp(
      { credential: this.credential, projectId: this.account.projectId, httpAgent: agent },
      randomUUID(),
    )
    return { app, agent }
  }
}

async function sendOn({ app, agent }: Lane, push: Push): Promise<Outcome> {
  agent.deferral = undefined
  try {
    await getMessaging(app).send(messageOf(push))
    return { kind: 'sent' }
  } catch (error) {
    return outcomeOf(String((error as { code?: string }).code), agent)
  }
}

function outcomeOf(code: string, { deferral }: WatchingAgent): Outcome {
  if (code === 'messaging/registration-token-not-registered') return { kind: 'unregistered' }
  // FCM has answered, and would answer the same again. That is no fault of the token's: a 400 may be about our payload.
  if (code.startsWith('messaging/')) return { kind: 'refused', reason: code }
  return { kind: 'deferred', reason: deferral ? `HTTP ${deferral.status}` : code, retryAfter: deferral?.retryAfter }
}

function messageOf({ fcmToken, messageId, sender, recipient }: Push): Message {
  const title = 'New Message'
  return {
    token: fcmToken,
    notification: { title },
    data: { messageId, originator: sender, recipient, messageBox: PUSHED_BOX },
    android: { priority: 'high' },
    apns: { payload: { aps: { alert: { title }, mutableContent: true } } },
  }
}

function closeLane({ app, agent }: Lane): Promise<void> {
  agent.destroy()
  return deleteApp(app)
}
