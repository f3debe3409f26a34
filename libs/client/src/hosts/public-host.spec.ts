import { expect, it } from 'vitest'
import { isPublicHost } from './public-host'

it.each(['https://box.bob.dev', 'https://box.bob.dev:8443/api', 'https://172.32.0.1', 'https://[2606:4700::1]'])(
  'allows %s',
  (host) => expect(isPublicHost(host)).toBe(true),
)

it.each([
  'http://box.bob.dev',
  ...['localhost', 'LOCALHOST.', 'a.localhost', 'intranet', 'nas.local', 'db.internal'].map(
    (name) => `https://${name}`,
  ),
  ...['example.com', 'box.example.org', 'a.test', 'a.invalid', 'a.example'].map((name) => `https://${name}`),
  ...['127.0.0.2', '0x7f.1', '2130706433', '0.0.0.0', '10.1.2.3', '172.31.0.1'].map((address) => `https://${address}`),
  ...['192.168.1.1', '169.254.1.1', '100.64.0.1', '255.255.255.255'].map((address) => `https://${address}`),
  ...['::1', '::', 'fe80::1', 'fd00::1', '::ffff:10.0.0.1', '2001:db8::1', '2002:a00:1::'].map(
    (ip) => `https://[${ip}]`,
  ),
])('refuses %s', (host) => expect(isPublicHost(host)).toBe(false))
