import { AUTH_HEADERS } from 'bsv-messagebox/auth'
import type { FastifyInstance } from 'fastify'
import type { HttpAuthenticator, Verified } from './http-authenticator'

declare module 'fastify' {
  interface FastifyRequest {
    verified: Verified | null
  }
  interface FastifyContextConfig {
    public?: boolean
  }
}

/** Puts authentication around every route. A public one is spared it, unless its caller signs and expects the same. */
export function installAuthMiddleware(fastify: FastifyInstance, authenticator: HttpAuthenticator): void {
  fastify.decorateRequest('verified', null)

  fastify.addHook('onRequest', async (request, reply) => {
    const isPublic = request.is404 || request.routeOptions.config.public === true
    if (isPublic && request.headers[AUTH_HEADERS.signature] === undefined) {
      request.body = await authenticator.admitUnsigned(reply.raw)
    } else {
      request.verified = await authenticator.verify(reply.raw, request.originalUrl)
      request.body = await authenticator.admit(request.verified)
    }
  })

  // The hook above has read the body already.
  fastify.removeAllContentTypeParsers()
  fastify.addContentTypeParser('*', (request, _stream, done) => done(null, request.body))

  fastify.addHook('onSend', async ({ verified }, reply, payload: string | Buffer | undefined) => {
    if (!verified) return payload
    const { headers, content } = await authenticator.sign(verified, reply.raw, reply.statusCode, payload ?? '')
    reply.headers(headers)
    return content
  })
}
