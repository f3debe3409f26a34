import { hash } from 'node:crypto'
import { readFile } from 'node:fs/promises'
import { extname, join } from 'node:path'
import { promisify } from 'node:util'
import { gzip } from 'node:zlib'
import { Injectable } from '@nestjs/common'
import type { FastifyReply } from 'fastify'
import { PACKAGE_ROOT } from '../../common/package'
import { Settings } from '../../config/settings'

const TYPES: Record<string, string> = {
  '.css': 'text/css',
  '.html': 'text/html',
  '.js': 'text/javascript',
  '.mjs': 'text/javascript',
  '.svg': 'image/svg+xml',
}

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  // The viewer's style sheet draws its icons from data URLs.
  "img-src 'self' data:",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
].join('; ')

const TAKES_GZIP = /\bgzip\b(?!;\s*q=0(\.0*)?\s*(,|$))/

interface LoadedFile {
  plain: Buffer
  zipped: Buffer
  etag: string
}

/** The built page's files. Each is read and compressed when it is first asked for, so the start waits for none. */
@Injectable()
export class StaticFiles {
  private readonly files = new Map<string, Promise<LoadedFile>>()

  constructor(private readonly settings: Settings) {}

  /** `name` is ours, never a client's. */
  async serve(name: string, reply: FastifyReply): Promise<void> {
    const { plain, zipped, etag } = await this.find(name)
    const { headers, verified } = reply.request
    reply.type(`${TYPES[extname(name)]}; charset=utf-8`).headers({
      'content-security-policy': POLICY,
      'x-content-type-options': 'nosniff',
      'referrer-policy': 'no-referrer',
    })
    // A signature covers the body as the client reads it, and is good for one request.
    if (verified) return reply.send(plain)

    reply.headers({ etag, 'cache-control': 'no-cache', vary: 'origin, accept-encoding' })
    if (headers['if-none-match'] === etag) return reply.code(304).send()
    if (!TAKES_GZIP.test(String(headers['accept-encoding']))) return reply.send(plain)
    return reply.header('content-encoding', 'gzip').send(zipped)
  }

  private find(name: string): Promise<LoadedFile> {
    let file = this.files.get(name)
    if (!file) {
      this.files.set(name, (file = this.load(name)))
      file.catch(() => this.files.delete(name))
    }
    return file
  }

  private async load(name: string): Promise<LoadedFile> {
    let plain = await readFile(join(PACKAGE_ROOT, 'dist/public', name))
    // The settings allow no character in a prefix that HTML would need escaped.
    if (name.endsWith('.html')) plain = Buffer.from(String(plain).replaceAll('%PREFIX%', this.settings.ROUTING_PREFIX))
    return { plain, zipped: await promisify(gzip)(plain), etag: `W/"${hash('sha256', plain, 'base64url')}"` }
  }
}
