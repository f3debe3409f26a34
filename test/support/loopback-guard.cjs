// Refuses every connection off loopback. The BSV libraries and firebase-admin default to public hosts, so this is
// loaded before them: by Vitest, and with `node --require` in each process that a test starts.
const net = process.getBuiltinModule('node:net')

const isLoopback = (host) => /^(localhost|127(\.\d+){3}|::1|\[::1\]|::ffff:127(\.\d+){3})$/.test(host)
const connect = net.Socket.prototype.connect

net.Socket.prototype.connect = function (...args) {
  const [target, second] = Array.isArray(args[0]) ? args[0] : args
  const named = typeof target === 'object' ? target.host : second
  const host = typeof named === 'string' && named !== '' ? named : 'localhost'
  if (isLoopback(host)) return connect.apply(this, args)
  process.nextTick(() => this.destroy(new Error(`Tests stay on loopback: refused a connection to ${host}`)))
  return this
}
