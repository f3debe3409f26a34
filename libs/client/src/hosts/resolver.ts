import { HTTPSOverlayLookupFacilitator, LookupResolver, type LookupAnswer, type LookupQuestion } from '@bsv/sdk'
import type { Context } from '../context'
import { MessageBoxError } from '../errors'
import { isObject, readJson } from '../json'
import { isPublicHost } from './public-host'

export const SERVICE = 'ls_messagebox'

const LOOKUP_MS = 5000
const MAX_ANSWER_BYTES = 16 * 1024 * 1024

type Outputs = LookupAnswer['outputs']

export interface Resolver {
  query(question: LookupQuestion, timeout?: number): Promise<LookupAnswer>
}

/**
 * The SDK's resolver finds and ranks the overlay's hosts, but their answers go round it, for two reasons. It reports
 * silence as an empty list, and only a real "none" may lead to spending. And it parses transactions without bounds.
 */
export function createResolver({ settings: { networkPreset, overlay }, lifetime }: Context): Resolver {
  const named = typeof overlay === 'string'
  const trusted = named || networkPreset === 'local'
  const answers = new WeakMap<LookupQuestion, Outputs>()

  const lookup = (url: string, question: LookupQuestion, timeout = LOOKUP_MS): Promise<LookupAnswer> =>
    lifetime.abortable(async (closing) => {
      const signal = AbortSignal.any([closing, AbortSignal.timeout(timeout)])
      if (question.service !== SERVICE) {
        const closable: typeof fetch = (input, init) => fetch(input, { ...init, signal })
        return new HTTPSOverlayLookupFacilitator(closable, trusted).lookup(url, question, timeout)
      }
      if (!trusted && !isPublicHost(url)) throw new Error('The overlay host is not a public one.')
      const outputs = await ask(url, question, signal)
      answers.set(question, [...(answers.get(question) ?? []), ...outputs])
      // One stand-in tells the SDK that something was found, so that it stops waiting for slower hosts.
      return { type: 'output-list', outputs: outputs.length > 0 ? [{ beef: [0, 0, 0, 0], outputIndex: 0 }] : [] }
    })

  const resolver = new LookupResolver({
    networkPreset,
    facilitator: { lookup },
    hostOverrides: named ? { [SERVICE]: [overlay] } : undefined,
    // By default one client's failures would hold back every other in the process.
    reputationStorage: { get: () => undefined, set: () => undefined },
  })
  return {
    async query(given, timeout) {
      const question = { ...given }
      const answer = await resolver.query(question, timeout)
      const outputs = question.service === SERVICE ? answers.get(question) : answer.outputs
      if (outputs) return { type: 'output-list', outputs }
      throw new MessageBoxError('ERR_OVERLAY_UNAVAILABLE', 'No overlay host answered.', { retryable: true })
    },
  }
}

async function ask(url: string, question: LookupQuestion, signal: AbortSignal): Promise<Outputs> {
  const request = { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(question) }
  const response = await fetch(`${url}/lookup`, { ...request, signal, redirect: 'error' })
  const answer = await readJson(response, MAX_ANSWER_BYTES)
  const isList = response.ok && isObject(answer) && answer.type === 'output-list' && Array.isArray(answer.outputs)
  if (isList) return answer.outputs as Outputs
  throw new Error(`${url} answered HTTP ${response.status} without a list of outputs.`)
}
