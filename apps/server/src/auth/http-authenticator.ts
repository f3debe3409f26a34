import type { ServerResponse } from 'node:http'
import { Injectable } from '@nestjs/common'
import { parseAuthHeaders, requestPayload, responsePayload, toAuthHeaders, type Session } from 'bsv-messagebox/auth'
import { endOfTurn } from '../common/end-of-turn'
import { ApiError } from '../common/errors'
import { giveWay } from '../common/give-way'
import { decodeText, parseJsonText } from '../common/json'
import { SMALL_BYTES } from '../common/memory-budget'
import { Settings } from '../config/settings'
import { Transfers } from '../http/transfers'
import { RateLimiter } from './rate-limiter'
import { SessionCertificates } from './session-certificates'
import { assertAccepted, sessionNotFound, SessionStore } from './session-store'

/** A request whose signature holds. Every answer to it is signed, refusals too. */
export interface Verified {
  session: Session
  requestId: string
  /** Taken by `admit`. */
  body?: Buffer
  uncertified?: ApiError
}

export interface SignedAnswer {
  headers: Record<string, string>
  content: string | Buffer
  length: number
}

/** BRC-104: verifies each request on its raw bytes before anything parses them, and signs the answer. */
@Injectable()
export class HttpAuthenticator {
  constructor(
    private readonly settings: Settings,
    private readonly sessions: SessionStore,
    private readonly rateLimiter: RateLimiter,
    private readonly transfers: Transfers,
    private readonly certificates: SessionCertificates,
  ) {}

  /** `target` is the path and query as the client sent them. */
  async verify(response: ServerResponse, target: string): Promise<Verified> {
    const { headers, method = '' } = response.req
    const proof = parseAuthHeaders(headers)
    if (!proof) throw new ApiError('ERR_AUTH_FAILED', 'This route needs a request that is signed as BRC-104 describes.')
    const session = await this.sessions.find(proof.yourNonce)
    if (!session) throw sessionNotFound(proof.yourNonce)
    // The wait comes before the body takes up memory; the refusal comes once it can be signed.
    const uncertified = this.certificates.areRequired ? await this.certificates.refusalFor(session) : undefined

    const body = await this.transfers.read(response, this.settings.MAX_REQUEST_BYTES)
    // Requests that go through each step together find its code and tables in the processor's cache.
    await (giveWay(body.length) ?? endOfTurn())
    const { requestId } = proof
    const { path, query } = splitTarget(target)
    await session.verify(requestPayload({ requestId, method, path, query, headers, body }), proof)
    assertAccepted(await this.sessions.useNonce(session, proof.nonce), session)
    return { session, requestId, body, uncertified }
  }

  /** The request's JSON, where its sender may be served. */
  async admit(verified: Verified): Promise<unknown> {
    const { session, body, uncertified } = verified
    verified.body = undefined
    await this.rateLimiter.chargeIdentity(session.peerIdentityKey)
    if (uncertified) throw uncertified
    return this.parse(body)
  }

  /** The JSON of a request to a public route. */
  async admitUnsigned(response: ServerResponse): Promise<unknown> {
    return this.parse(await this.transfers.read(response, SMALL_BYTES))
  }

  async sign(
    verified: Verified,
    response: ServerResponse,
    status: number,
    content: string | Buffer,
  ): Promise<SignedAnswer> {
    const { session, requestId } = verified
    const body = typeof content === 'string' ? Buffer.from(content) : content
    const proof = await session.prove(responsePayload({ requestId, status, headers: {}, body }))
    return {
      headers: toAuthHeaders(proof, requestId),
      // Node sends a short string in the same write as the headers.
      content: body.length <= SMALL_BYTES ? content : this.transfers.holdUntilSent(response, body),
      length: body.length,
    }
  }

  private async parse(body: Buffer | undefined): Promise<unknown> {
    if (!body?.length) return {}
    const text = decodeText(body)
    await giveWay(text.length)
    const json = parseJsonText(text, this.settings.MAX_JSON_DEPTH)
    await giveWay(text.length)
    return json
  }
}

function splitTarget(target: string): { path: string; query: string } {
  const mark = target.indexOf('?')
  if (mark === -1) return { path: target, query: '' }
  // To a URL parser, and so to the client, a bare `?` is no query.
  return { path: target.slice(0, mark), query: mark === target.length - 1 ? '' : target.slice(mark) }
}
