import { Injectable } from '@nestjs/common'
import { LRUCache } from 'lru-cache'
import { ApiError } from '../../common/errors'
import { Settings } from '../../config/settings'
import type { BlockRoot } from '../examiner/questions'
import { bearer, call, deadline, unavailable } from './outside'
import { PUBLIC_SERVICES } from './public-services'

const service = 'The block headers service'

/** Holds Merkle roots to the chain. The SDK's trackers say "false" alike for a wrong root and for a block too new. */
@Injectable()
export class Headers {
  /** WhatsOnChain allows few requests, and takes one for each block. Kept briefly, since blocks can be replaced. */
  private readonly knownRoots = new LRUCache<number, string>({ max: 10_000, ttl: 10 * 60_000 })

  constructor(private readonly settings: Settings) {}

  async confirm(roots: BlockRoot[]): Promise<void> {
    const { HEADERS_URL, BSV_NETWORK } = this.settings
    const confirmed = await (HEADERS_URL
      ? this.askHeadersService(HEADERS_URL, roots)
      : this.askWhatsOnChain(PUBLIC_SERVICES[BSV_NETWORK].whatsOnChain, roots))
    if (!confirmed) throw new ApiError('ERR_INVALID_PAYMENT', 'A Merkle proof does not lead to a block of the chain.')
  }

  private async askHeadersService(base: string, body: BlockRoot[]): Promise<boolean> {
    const url = `${base}/api/v1/chain/merkleroot/verify`
    const { status, json } = await call({ service, url, headers: bearer(this.settings.HEADERS_API_KEY), body })
    if (status !== 200) throw unavailable(`${service} answered HTTP ${status}`)
    if (json.confirmationState === 'CONFIRMED') return true
    if (json.confirmationState === 'INVALID') return false
    throw unavailable(`${service} cannot tell yet whether a block is in the chain`)
  }

  private async askWhatsOnChain(base: string | undefined, roots: BlockRoot[]): Promise<boolean> {
    if (base === undefined) throw unavailable('The server has no HEADERS_URL')
    const key = this.settings.HEADERS_API_KEY
    const [headers, signal]: [Record<string, string>, AbortSignal] = [key ? { authorization: key } : {}, deadline()]
    for (const { blockHeight, merkleRoot } of roots) {
      if (this.knownRoots.get(blockHeight) === merkleRoot) continue
      const { status, json } = await call({ service, url: `${base}/block/${blockHeight}/header`, headers }, signal)
      if (typeof json.merkleroot !== 'string') throw unavailable(`${service} answered HTTP ${status}, with no header`)
      this.knownRoots.set(blockHeight, json.merkleroot)
      if (json.merkleroot !== merkleRoot) return false
    }
    return true
  }
}
