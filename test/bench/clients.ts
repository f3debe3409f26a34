import { KeyWallet, MessageBoxClient } from 'bsv-messagebox/client'
import { publishedClient } from '../support/published'
import { BODY, withServer } from './harness'
import { compareLatency, timed, times, type Row } from './report'

function ourClient(host: string) {
  const walletClient = KeyWallet.random()
  return Object.assign(new MessageBoxClient({ host, walletClient, overlay: false }), { key: walletClient.identityKey })
}

function cycle(alice: any, bob: any) {
  let sent = 0
  return () =>
    timed(async () => {
      const body = `${sent++} ${BODY}`
      await alice.sendMessage({ recipient: bob.key, messageBox: 'bench', body })
      const [message] = await bob.listMessages({ messageBox: 'bench' })
      if (message.body !== body) throw new Error('The message did not come through.')
      await bob.acknowledgeMessage({ messageIds: [message.messageId] })
    })
}

/** V8 takes thousands of calls to optimise both ends, so our client is measured before that and after. */
const WARM_UP_CYCLES = 5000

export function clients(): Promise<Row[]> {
  return withServer(async ({ url }) => {
    const [alice, bob] = [ourClient(url), ourClient(url)]
    const [ourCycle, publishedCycle] = [cycle(alice, bob), cycle(publishedClient(url), publishedClient(url))]
    const [publishedCold, cold] = await compareLatency(30, { published: publishedCycle, ours: ourCycle })
    for (let warmUp = 0; warmUp < WARM_UP_CYCLES; warmUp++) await ourCycle()
    const [published, warm] = await compareLatency(100, { published: publishedCycle, ours: ourCycle })
    await Promise.all([alice.close(), bob.close()])
    return [
      { ...published!, measure: 'Encrypted send, list and acknowledge: the published client' },
      { ...warm!, measure: 'The same through our client', note: `${times(published!, warm!)} as fast` },
      { ...cold!, measure: 'The same, just after both ends started', note: `${times(publishedCold!, cold!)} as fast` },
    ]
  })
}
