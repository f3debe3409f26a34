import { Injectable } from '@nestjs/common'
import { parseAuthHeaders, requestPayload, responsePayload, toAuthHeaders, type Session } from 'bsv-messagebox/auth'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { ApiError } from '../common/errors'
import { parseJson } from '../common/json'
import { SMALL_BYTES } from '../common/memory-budget'
import { Settings } from '../config/settings'
import { Transfers } from '../http/transfers'
import { RateLimiter } from './rate-limiter'
import { SessionCertificates } from './session-certificates'
import { assertAccepted, sessionNotFound, SessionStore } from './session-store'

declare module 'fastify' {
  interface FastifyRequest {
    /** Set once the signature has verified. From then on every answer is signed. */
    verified: { session: Session; requestId: string } | null
  }
  interface FastifyContextConfig {
    public?: boolean
  }
}

/** BRC-104: verifies each request on its raw bytes before anything parses them, and signs the answer. */
@Injectable()
export class AuthMiddleware {
  constructor(
    private readonly settings: Settings,
    private readonly sessions: SessionStore,
    private readonly rateLimiter: RateLimiter,
    private readonly transfers: Transfers,
    private readonly certificates: SessionCertificates,
  ) {}

  install(fastify: FastifyInstance): void {
    fastify.decorateRequest('verified', null)
    fastify.addHook('onRequest', (request, reply) => this.admit(request, reply))
    fastify.addHook('onSend', (request, reply, payload) => this.sign(request, reply, payload))
    // `admit` has read the body already.
    fastify.removeAllContentTypeParsers()
    fastify.addContentTypeParser('*', (request, _stream, done) => done(null, request.body))
  }

  private async admit(request: FastifyRequest, reply: FastifyReply): Promise<void> {
    const signed = request.headers['x-bsv-auth-signature'] !== undefined
    const isPublic = request.is404 || request.routeOptions.config.public === true
    const body = await (isPublic && !signed ? this.transfers.read(reply.raw, SMALL_BYTES) : this.verify(request, reply))
    request.body = body.length === 0 ? {} : parseJson(body, this.settings.MAX_JSON_DEPTH)
  }

  private async verify(request: FastifyRequest, reply: FastifyReply): Promise<Buffer> {
    const { headers, method, originalUrl } = request
    const proof = parseAuthHeaders(headers)
    if (!proof) throw new ApiError('ERR_AUTH_FAILED', 'This route needs a request that is signed as BRC-104 describes.')
    const session = await this.sessions.find(proof.yourNonce)
    if (!session) throw sessionNotFound(proof.yourNonce)
    // The wait comes before the body takes up memory; the refusal comes once it can be signed.
    const uncertified = this.certificates.areRequired ? await this.certificates.refusalFor(session) : undefined

    const body = await this.transfers.read(reply.raw, this.settings.MAX_REQUEST_BYTES)
    const { requestId } = proof
    await session.verify(requestPayload({ requestId, method, ...splitTarget(originalUrl), headers, body }), proof)

    assertAccepted(await this.sessions.useNonce(session, proof.nonce), session)

    request.verified = { session, requestId }
    await this.rateLimiter.chargeIdentity(session.peerIdentityKey)
    if (uncertified) throw uncertified
    return body
  }

  private async sign({ verified }: FastifyRequest, reply: FastifyReply, payload: unknown): Promise<unknown> {
    if (!verified) return payload
    const { session, requestId } = verified
    const content = (payload ?? '') as string | Buffer
    const body = typeof content === 'string' ? Buffer.from(content) : content
    const proof = await session.prove(responsePayload({ requestId, status: reply.statusCode, headers: {}, body }))
    reply.headers(toAuthHeaders(proof, requestId))
    // Node sends a short string in the same write as the headers.
    return body.length <= SMALL_BYTES ? payload : this.transfers.holdUntilSent(reply.raw, body)
  }
}

function splitTarget(target: string): { path: string; query: string } {
  const mark = target.indexOf('?')
  if (mark === -1) return { path: target, query: '' }
  // To a URL parser, and so to the client, a bare `?` is no query.
  return { path: target.slice(0, mark), query: mark === target.length - 1 ? '' : target.slice(mark) }
}
