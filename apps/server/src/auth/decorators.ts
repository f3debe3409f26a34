import { createParamDecorator, type ExecutionContext } from '@nestjs/common'
import { RouteConfig } from '@nestjs/platform-fastify'
import type { FastifyRequest } from 'fastify'
import { ApiError } from '../common/errors'

/** Every route is authenticated unless it is marked so. */
export const Public = (): MethodDecorator => RouteConfig({ public: true })

/** The identity key that signed the request. */
export const Caller = createParamDecorator((_data: unknown, context: ExecutionContext) => {
  const { verified } = context.switchToHttp().getRequest<FastifyRequest>()
  if (!verified) throw new ApiError('ERR_AUTH_FAILED')
  return verified.session.peerIdentityKey
})
