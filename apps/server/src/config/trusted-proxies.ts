import proxyAddr from '@fastify/proxy-addr'

export type Trust = (address: string, hop: number) => boolean

/** What `TRUST_PROXY` means. Throws where it means nothing. */
export function trustedProxies(setting: string): Trust {
  // `true` is one proxy: trusting every hop would let a client choose its own address.
  const hops = { false: 0, true: 1 }[setting.toLowerCase()] ?? Number(setting)
  if (Number.isInteger(hops) && hops >= 0) return (_address, hop) => hop < hops
  return proxyAddr.compile(setting.split(',').map((range) => range.trim()))
}
