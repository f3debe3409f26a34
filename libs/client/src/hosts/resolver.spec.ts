import { OverlayAdminTokenTemplate, PrivateKey, ProtoWallet } from '@bsv/sdk'
import { KeyWallet, type NetworkPreset } from 'bsv-messagebox/client'
import { afterEach, expect, it, vi } from 'vitest'
import { advertisementScript, asOverlayOutput } from '../../../../test/support/advertisements'
import { eventsOf, newClient } from '../../../../test/support/clients'

const [HOME, BOBS] = ['https://home.alice.dev', 'https://box.bob.dev']
const bob = KeyWallet.random()
const listOf = (...outputs: unknown[]) => Response.json({ type: 'output-list', outputs })

afterEach(() => void vi.unstubAllGlobals())

/** The presets name fixed addresses, so `fetch` is replaced and no request leaves the process. */
async function resolve(networkPreset: NetworkPreset, answer: (service: string) => Response) {
  const asked: string[] = []
  vi.stubGlobal('fetch', async (url: string, { body }: any) => {
    const { service } = JSON.parse(body)
    if (service === 'ls_messagebox') asked.push(url)
    return answer(service)
  })
  const client = newClient(HOME, { networkPreset, overlay: true })
  const failures = eventsOf(client, 'overlayFailed')
  return { host: await client.resolveHostForRecipient(bob.identityKey), asked, failures: failures.length }
}

it('tells an overlay that says "none" from one that fails', async () => {
  const asked = ['http://localhost:8080/lookup']
  expect(await resolve('local', () => listOf())).toEqual({ host: HOME, asked, failures: 0 })
  expect(await resolve('local', () => new Response('', { status: 404 }))).toEqual({ host: HOME, asked, failures: 1 })
})

it('asks the public hosts that the trackers name, and survives a transaction that claims billions of inputs', async () => {
  const tokens = new OverlayAdminTokenTemplate(new ProtoWallet(PrivateKey.fromRandom()) as any)
  const overlays = ['https://overlay.carol.dev', 'https://10.0.0.1']
  const scripts = await Promise.all(overlays.map((url) => tokens.lock('SLAP', url, 'ls_messagebox')))
  const bomb = { beef: [1, 0, 190, 239, 0, 1, 1, 0, 0, 0, 254, 255, 255, 255, 127], outputIndex: 0 }
  const advertisement = asOverlayOutput(await advertisementScript(bob, BOBS))
  const answer = (service: string) =>
    service === 'ls_slap' ? listOf(...scripts.map(asOverlayOutput)) : listOf(bomb, advertisement)
  expect(await resolve('mainnet', answer)).toEqual({ host: BOBS, asked: [`${overlays[0]}/lookup`], failures: 0 })
})
