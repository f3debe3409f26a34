import type { IncomingMessage, ServerResponse } from 'node:http'
import type { FastifyInstance } from 'fastify'
import type { HttpAuthenticator, Verified } from '../auth/http-authenticator'
import type { Settings } from '../config/settings'
import { commonHeaders } from './cors'
import { JSON_TYPE, type Answer, type RefusalFilter } from './refusal.filter'
import { nextRequestId } from './request-id'

export type HotRoute = (caller: string, body: unknown) => Promise<object>

/**
 * Takes a POST to the exact path of a hot route straight to its controller, past Fastify's and Nest's pipelines.
 * Authentication, CORS and refusals are the same code as on the ordinary way, which serves every other request.
 */
export class FastLane {
  constructor(
    private readonly settings: Settings,
    private readonly authenticator: HttpAuthenticator,
    private readonly refusals: RefusalFilter,
  ) {}

  install(fastify: FastifyInstance, hotRoutes: Record<string, HotRoute>): void {
    const routes = new Map(
      Object.entries(hotRoutes).map(([path, route]) => [this.settings.ROUTING_PREFIX + path, route]),
    )
    fastify.server.removeAllListeners('request').on('request', (request: IncomingMessage, response: ServerResponse) => {
      const { method, url = '' } = request
      const route = method === 'POST' ? routes.get(url) : undefined
      if (route) this.serve(route, url, response).catch(() => response.destroy())
      else fastify.routing(request, response)
    })
  }

  private async serve(route: HotRoute, path: string, response: ServerResponse): Promise<void> {
    let verified: Verified | undefined
    let answer: Answer
    try {
      verified = await this.authenticator.verify(response, path)
      const body = await route(verified.session.peerIdentityKey, await this.authenticator.admit(verified))
      answer = { status: 200, headers: {}, body }
    } catch (thrown) {
      answer = this.refusals.answerTo(thrown, nextRequestId(), path)
    }

    const text = JSON.stringify(answer.body)
    const signed = verified && (await this.authenticator.sign(verified, response, answer.status, text))
    const headers = Object.assign(
      commonHeaders(this.settings, response.req.headers.origin),
      answer.headers,
      signed?.headers,
    )
    headers['content-type'] = JSON_TYPE
    headers['content-length'] = String(signed?.length ?? Buffer.byteLength(text))
    response.writeHead(answer.status, headers).end(signed?.content ?? text)
  }
}
