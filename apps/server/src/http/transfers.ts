import type { ServerResponse } from 'node:http'
import { Injectable } from '@nestjs/common'
import { ApiError } from '../common/errors'
import { Gate } from '../common/gate'
import { MemoryBudget, PIECE_BYTES, SMALL_BYTES, TRIFLE_BYTES, type Holding } from '../common/memory-budget'

/** Reads request bodies, and counts large ones and large answers against the memory budget. */
@Injectable()
export class Transfers {
  /** Handling a body takes several times its size, so only this many bytes of large ones are handled at once. */
  private readonly turns = new Gate(12 * 2 ** 20)

  constructor(private readonly budget: MemoryBudget) {}

  async read(response: ServerResponse, maxBytes: number): Promise<Buffer> {
    if (Number(response.req.headers['content-length']) > maxBytes) throw tooLarge(maxBytes)
    const { chunks, length } = await this.collect(response, maxBytes)
    if (length > SMALL_BYTES) {
      await this.waitForTurn(response, length)
      this.budget.makeRoomFor(length)
    }
    // The request's listeners outlive this call, so they are left with no chunks to keep.
    return chunks.length === 1 ? (chunks.pop() as Buffer) : Buffer.concat(chunks.splice(0), length)
  }

  holdUntilSent(response: ServerResponse, body: Buffer): Buffer {
    const holding = { bytes: 0, evict: () => response.destroy() }
    whenDone(response, () => this.budget.release(holding))
    if (!response.closed) this.budget.resize(holding, body.length)
    return body
  }

  private collect(response: ServerResponse, maxBytes: number): Promise<{ chunks: Buffer[]; length: number }> {
    const request = response.req
    return new Promise((resolve, reject) => {
      const chunks: Buffer[] = []
      let length = 0
      const holding: Holding = { bytes: 0, evict: () => refuse(tooBusy()) }

      // The rest is read and dropped, since a client that is still sending would not hear a closed connection's answer.
      const refuse = (error: ApiError): void => {
        request.off('data', keep).resume()
        chunks.length = 0
        this.budget.release(holding)
        reject(error)
      }
      const keep = (chunk: Buffer): void => {
        chunks.push(chunk)
        length += chunk.length
        if (length > maxBytes) return refuse(tooLarge(maxBytes))
        const held = length + chunks.length * PIECE_BYTES
        if (held <= TRIFLE_BYTES) return
        if (holding.bytes === 0) whenDone(response, () => this.budget.release(holding))
        this.budget.resize(holding, held)
      }

      if (request.destroyed) return reject(cutShort())
      request.on('data', keep).on('error', () => refuse(cutShort()))
      request.on('end', () => {
        holding.evict = undefined
        if (length <= SMALL_BYTES) this.budget.release(holding)
        resolve({ chunks, length })
      })
    })
  }

  private async waitForTurn(response: ServerResponse, bytes: number): Promise<void> {
    await this.turns.enter(bytes)
    let left = false
    const leave = (): void => {
      clearInterval(watch)
      if (!left) this.turns.leave(bytes)
      left = true
    }
    // An answer that nobody reads is never done, and must not keep its turn.
    const watch = setInterval(() => response.writableEnded && leave(), 100)
    whenDone(response, leave)
    if (response.req.socket.destroyed) throw cutShort()
  }
}

/** An answer that is queued behind another on its connection has no `close` event if that connection ends. */
function whenDone(response: ServerResponse, listener: () => void): void {
  const { socket } = response.req
  if (response.closed || socket.destroyed) return process.nextTick(listener)
  const done = (): void => {
    response.off('close', done)
    socket.off('close', done)
    listener()
  }
  response.on('close', done)
  socket.on('close', done)
}

function tooLarge(maxBytes: number): ApiError {
  return new ApiError('ERR_MESSAGE_BODY_TOO_LARGE', `The request is larger than the limit of ${maxBytes} bytes.`)
}

function tooBusy(): ApiError {
  return new ApiError('ERR_SERVER_BUSY', 'Too many large requests are under way.', { retryAfter: 1 })
}

function cutShort(): ApiError {
  return new ApiError('ERR_INVALID_REQUEST', 'The connection ended before the request did.')
}
