import { Catch, HttpException, Injectable, type ArgumentsHost, type ExceptionFilter } from '@nestjs/common'
import type { FastifyReply } from 'fastify'
import { ApiError } from '../common/errors'
import { Log } from '../common/log'

export const JSON_TYPE = 'application/json; charset=utf-8'

export interface Answer {
  status: number
  headers: Record<string, string>
  body: object
}

/** Turns whatever was thrown into the one shape of error that clients know. */
@Catch()
@Injectable()
export class RefusalFilter implements ExceptionFilter {
  constructor(private readonly log: Log) {}

  catch(thrown: unknown, host: ArgumentsHost): void {
    this.refuse(thrown, host.switchToHttp().getResponse<FastifyReply>())
  }

  refuse(thrown: unknown, reply: FastifyReply): void {
    const { status, headers, body } = this.answerTo(thrown, reply.request.id, reply.request.routeOptions.url)
    void reply.code(status).headers(headers).type(JSON_TYPE).send(body)
  }

  answerTo(thrown: unknown, requestId: string, route: string | undefined): Answer {
    const error = fromFramework(thrown) ?? ApiError.from(thrown)
    const body = { ...error.toBody(), requestId }
    this.log.refusal(error, { requestId, route })
    const headers = body.retryAfter === undefined ? undefined : { 'retry-after': String(body.retryAfter) }
    return { status: error.httpStatus, headers: { ...headers }, body }
  }
}

/** Nest and Fastify refuse unknown routes, broken URLs and broken headers themselves. */
function fromFramework(thrown: unknown): ApiError | undefined {
  if (!(thrown instanceof Error)) return undefined
  const status = thrown instanceof HttpException ? thrown.getStatus() : (thrown as { statusCode?: number }).statusCode
  if (status === undefined || status >= 500) return undefined
  return status === 404 ? new ApiError('ERR_NOT_FOUND') : new ApiError('ERR_INVALID_REQUEST', thrown.message)
}
