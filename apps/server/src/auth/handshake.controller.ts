import { Controller, HttpCode, Post, Req } from '@nestjs/common'
import { HANDSHAKE_PATH, parseAuthMessage, type InitialResponse } from 'bsv-messagebox/auth'
import type { FastifyRequest } from 'fastify'
import { ApiError } from '../common/errors'
import { Public } from './decorators'
import { HandshakeService } from './handshake.service'
import { SessionCertificates } from './session-certificates'
import { SessionStore } from './session-store'

@Controller()
export class HandshakeController {
  constructor(
    private readonly handshakes: HandshakeService,
    private readonly sessions: SessionStore,
    private readonly certificates: SessionCertificates,
  ) {}

  @Public()
  @Post(HANDSHAKE_PATH)
  @HttpCode(200)
  async shakeHands(@Req() request: FastifyRequest): Promise<InitialResponse | void> {
    const message = parseAuthMessage(request.body)
    // That answer stays empty: the SDK would take any JSON in it for a message of the protocol.
    if (message.messageType === 'certificateResponse') return this.certificates.receive(message)
    if (message.messageType !== 'initialRequest') {
      throw new ApiError('ERR_AUTH_MALFORMED', 'A handshake starts with an initialRequest.')
    }
    const { session, response } = await this.handshakes.answer(message, this.handshakes.addressOf(request.raw))
    await this.sessions.add(session)
    return response
  }
}
