import type { IncomingMessage } from 'node:http'
import proxyAddr from '@fastify/proxy-addr'
import { Injectable } from '@nestjs/common'
import {
  answerHandshake,
  KeyWallet,
  type InitialRequest,
  type InitialResponse,
  type Session,
} from 'bsv-messagebox/auth'
import { ApiError } from '../common/errors'
import { Settings } from '../config/settings'
import { trustedProxies, type Trust } from '../config/trusted-proxies'
import { RateLimiter } from './rate-limiter'

/** Answers BRC-103 handshakes, for both transports. */
@Injectable()
export class HandshakeService {
  private readonly trust: Trust

  constructor(
    private readonly settings: Settings,
    private readonly wallet: KeyWallet,
    private readonly rateLimiter: RateLimiter,
  ) {
    this.trust = trustedProxies(settings.TRUST_PROXY)
  }

  addressOf(request: IncomingMessage): string {
    return request.socket.remoteAddress === undefined ? 'closed' : proxyAddr(request, this.trust)
  }

  async answer(request: InitialRequest, address: string): Promise<{ session: Session; response: InitialResponse }> {
    const { wallet } = this
    // With ourselves as the other party, our own signatures would pass for the client's.
    if (request.identityKey === wallet.identityKey) {
      throw new ApiError('ERR_AUTH_FAILED', "A client cannot use the server's own identity key.")
    }
    await this.rateLimiter.chargeHandshake(address)
    const requestedCertificates = this.settings.REQUIRED_CERTIFICATES
    return answerHandshake({ wallet, identityKey: wallet.identityKey, requestedCertificates }, request)
  }
}
