import type { Credential } from 'firebase-admin/app'
import { JWT } from 'google-auth-library'
import { ImpatientAgent } from './agents'
import type { FirebaseAccount } from './firebase-account'

const SCOPE = 'https://www.googleapis.com/auth/firebase.messaging'

/** In place of firebase-admin's `cert`, which ignores its agent: one token request that hung would stop every push. */
export function credentialOf({ clientEmail: email, privateKey: key }: FirebaseAccount, timeoutMs: number): Credential {
  const client = new JWT({ email, key, scopes: SCOPE, transporterOptions: { agent: new ImpatientAgent(timeoutMs) } })
  return {
    async getAccessToken() {
      const { token } = await client.getAccessToken()
      if (!token) throw new Error('Google gave no access token.')
      const lifeMs = (client.credentials.expiry_date ?? 0) - Date.now()
      return { access_token: token, expires_in: Math.floor(lifeMs / 1000) }
    },
  }
}
