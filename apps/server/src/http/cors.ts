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

/** On every answer, refusals too. Nothing may be cached, since an answer is signed for one request. */
export function commonHeaders(settings: Settings, origin: string | undefined): Record<string, string> {
  const headers: Record<string, string> = { 'cache-control': 'no-store' }
  const allowed = allowedOrigin(settings, origin)
  if (allowed !== '*') headers.vary = 'origin'
  if (allowed !== undefined) headers['access-control-allow-origin'] = allowed
  if (origin !== undefined) headers['access-control-expose-headers'] = EXPOSED
  return headers
}

export function installCors(fastify: FastifyInstance, settings: Settings): void {
  fastify.addHook('onRequest', ({ headers, method }, reply, next) => {
    reply.headers(commonHeaders(settings, headers.origin))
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
