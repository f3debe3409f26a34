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

export function clients(): Promise<Row[]> {
  return withServer(async ({ url }) => {
    const [alice, bob] = [ourClient(url), ourClient(url)]
    const ourCycle = cycle(alice, bob)
    for (let warmUp = 0; warmUp < 300; warmUp++) await ourCycle()
    const [published, ours] = await compareLatency(30, {
      'Encrypted send, list and acknowledge: the published client': cycle(publishedClient(url), publishedClient(url)),
      'The same through our client': ourCycle,
    })
    await Promise.all([alice.close(), bob.close()])
    return [published!, { ...ours!, note: `${times(published!, ours!)} as fast` }]
  })
}
