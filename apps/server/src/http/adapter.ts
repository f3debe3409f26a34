import { FastifyAdapter } from '@nestjs/platform-fastify'
import { HANDSHAKE_PATH } from 'bsv-messagebox/auth'
import type { FastifyReply } from 'fastify'
import type { Settings } from '../config/settings'
import { nextRequestId } from './request-id'

/** Served at the origin as well as under `ROUTING_PREFIX`: clients and probes look for them there. */
const ROOT_PATHS = new Set([HANDSHAKE_PATH, '/', '/health', '/healthz', '/ready'])

function isAtRoot(url: string): boolean {
  return ROOT_PATHS.has(url.split('?', 1)[0] as string)
}

export function createAdapter(
  { ROUTING_PREFIX }: Settings,
  refuse: (error: unknown, reply: FastifyReply) => void,
): FastifyAdapter {
  return new FastifyAdapter({
    skipMiddie: true,
    genReqId: nextRequestId,
    rewriteUrl: ROUTING_PREFIX ? ({ url = '/' }) => (isAtRoot(url) ? ROUTING_PREFIX + url : url) : undefined,
    routerOptions: { ignoreTrailingSlash: true, ignoreDuplicateSlashes: true },
    frameworkErrors: (error: Error, _request: unknown, reply: FastifyReply) => refuse(error, reply),
    // Long enough for the largest request on a slow mobile link.
    requestTimeout: 120_000,
    // Requests on open connections are still served during shutdown, so that each gets a signed answer.
    return503OnClosing: false,
    // A quote for 100 recipients has them all in its URL.
    http: { maxHeaderSize: 32 * 1024 },
  })
}
