import { createRequire } from 'node:module'
import { Injectable, type LoggerService } from '@nestjs/common'
import { pino, type Logger } from 'pino'
import type { PinoPretty } from 'pino-pretty'
import { Settings } from '../config/settings'
import type { ApiError, ErrorCode } from './errors'

const MAX_UNREAD_BYTES = 2 ** 20

// A full disk or a closed pipe loses log lines, and must not end the process.
process.stdout.on('error', () => undefined)

type Fields = Record<string, string | number | boolean | undefined>

/** JSON lines, or readable ones on a terminal. Fields are plain values, so that no body or key is logged by accident. */
@Injectable()
export class Log {
  /** Told of every refusal, whatever the log's level. */
  onRefusal?: (code: ErrorCode) => void
  private readonly logger: Logger

  constructor({ LOG_LEVEL, LOG_FORMAT }: Settings) {
    const pretty = LOG_FORMAT === 'pretty' || (LOG_FORMAT === 'auto' && process.stdout.isTTY)
    this.logger = pino({ level: LOG_LEVEL, base: undefined }, { write: pretty ? prettyPrinter() : print })
  }

  debug(message: string, fields: Fields = {}): void {
    this.logger.debug(fields, message)
  }

  info(message: string, fields: Fields = {}): void {
    this.logger.info(fields, message)
  }

  warn(message: string, fields: Fields = {}): void {
    this.logger.warn(fields, message)
  }

  /** Takes only the stack of `cause`: a database error also carries its query's parameters. */
  error(message: string, cause: unknown, fields: Fields = {}): void {
    this.logger.error({ ...fields, cause: cause instanceof Error ? cause.stack : String(cause) }, message)
  }

  refusal({ code, cause }: ApiError, fields: Fields): void {
    this.onRefusal?.(code)
    if (cause !== undefined) this.error('Request failed', cause, { ...fields, code })
    else this[code === 'ERR_RATE_LIMITED' ? 'debug' : 'info']('Request refused', { ...fields, code })
  }

  forNest(): LoggerService {
    return {
      log: (message: unknown) => this.logger.trace(String(message)),
      warn: (message: unknown) => this.warn(String(message)),
      error: (message: unknown) => this.debug(String(message)),
    }
  }
}

function print(line: string): void {
  if (process.stdout.writableLength < MAX_UNREAD_BYTES) process.stdout.write(line)
}

function prettyPrinter(): (line: string) => void {
  const { prettyFactory } = createRequire(__filename)('pino-pretty') as typeof PinoPretty
  // These two fields repeat their line's text, for programs that read the JSON.
  const format = prettyFactory({ singleLine: true, translateTime: 'SYS:HH:MM:ss', ignore: 'url,identityKey' })
  return (line) => print(format(line))
}
