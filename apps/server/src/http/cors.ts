import { AUTH_HEADERS } from 'bsv-messagebox/auth'
import type { FastifyInstance } from 'fastify'
import type { Settings } from '../config/settings'

const EXPOSED = [...Object.values(AUTH_HEADERS), 'retry-after'].join(', ')
const ALLOWED = [...Object.values(AUTH_HEADERS), 'content-type', 'authorization'].join(', ')

/** The value of `Access-Control-Allow-Origin` for a page, or undefined where it is not welcome. */
export function allowedOrigin({ CORS_ORIGINS }: Settings, origin: string | undefined): string | undefined {
  if (CORS_ORIGINS.includes('*')) return '*'
  return CORS_ORIGINS.some((allowed) => allowed.replace(/\/$/, '').toLowerCase() === origin) ? origin : undefined
}

/** Runs before authentication, so that a page can read refusals too. Nothing is cached: an answer is signed for one request. */
export function installCors(fastify: FastifyInstance, settings: Settings): void {
  fastify.addHook('onRequest', ({ headers, method }, reply, next) => {
    reply.header('cache-control', 'no-store')
    const origin = allowedOrigin(settings, headers.origin)
    if (origin !== '*') reply.header('vary', 'origin')
    if (origin !== undefined) reply.header('access-control-allow-origin', origin)
    if (headers.origin !== undefined) reply.header('access-control-expose-headers', EXPOSED)
    if (method !== 'OPTIONS') return next()

    reply.code(204).headers({
      'access-control-allow-methods': 'GET, POST, OPTIONS',
      'access-control-allow-headers': headers['access-control-request-headers'] ?? ALLOWED,
      'access-control-allow-private-network': 'true',
      'access-control-max-age': '7200',
    })
    void reply.send()
  })
}
