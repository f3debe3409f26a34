// Runs the BSV Association's conformance vectors against the built libs/auth, on both backends.
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { isDeepStrictEqual } from 'node:util'

const [folder] = process.argv.slice(2)
if (!folder) stop('Usage: node scripts/check-vectors.mjs DIR')
const auth = await import('../dist/libs/auth/src/index.js').catch((error) =>
  stop(`Run npm run build first. ${error.message}`),
)
const { AuthError, KeyWallet, defaultBackend, fromHex, parsePrivateKey, portableBackend, toHex } = auth
if (defaultBackend === portableBackend) stop('The native backend did not load.')

const WALLET_METHODS = {
  createhmac: 'createHmac',
  createsignature: 'createSignature',
  decrypt: 'decrypt',
  getpublickey: 'getPublicKey',
  'payment-derivation': 'getPublicKey',
  verifyhmac: 'verifyHmac',
  verifysignature: 'verifySignature',
}
/** The vectors word a refusal as `@bsv/sdk` does; ours must have the same cause. */
const codeOf = ({ code, message }) =>
  code ?? (message?.startsWith('Protocol names') ? 'ERR_INVALID_PARAMETER' : undefined)

function stop(message) {
  console.error(message)
  process.exit(2)
}

function reasonToLeaveOut({ skip, skip_reason: reason, input }) {
  if (skip) return `marked "skip" by its authors: ${reason}`
  if (input.operation === 'direct_constructor') return "tests a constructor of the SDK's PublicKey class"
}

/** BRC-31 vectors write bytes as hex; the others as arrays, or data as text. */
async function callWallet(file, { root_key: key, method, args }, backend) {
  const bytes = (value) => (typeof value === 'string' ? [...Buffer.from(value, method ? 'hex' : 'utf8')] : value)
  const call = { ...args, data: bytes(args.data), signature: bytes(args.signature) }
  const result = await new KeyWallet(key, backend)[method ?? WALLET_METHODS[file]](call)
  return method && result.signature ? { signature: Buffer.from(result.signature).toString('hex') } : result
}

function deriveKeys(input, backend) {
  const link = (privateKey, publicKey) => new KeyWallet(privateKey, backend).linkTo(publicKey)
  if (input.recipient_private_key_hex) {
    const key = link(input.recipient_private_key_hex, input.sender_public_key_hex).ourPrivateKey(input.invoice_number)
    return { derived_private_key_hex: toHex(key) }
  }
  if (input.sender_private_key_hex) {
    const key = link(input.sender_private_key_hex, input.recipient_public_key_hex).theirPublicKey(input.invoice_number)
    return { derived_public_key_hex: toHex(key) }
  }
  if (input.operation === 'deriveSharedSecret') {
    const digits = (coordinate) => BigInt(coordinate).toString(16).padStart(64, '0')
    return link('anyone', `04${digits(input.pubkey_x)}${digits(input.pubkey_y)}`)
  }
  const { identityKey } = new KeyWallet(input.privkey_hex, backend)
  return {
    privkey_hex_roundtrip: toHex(parsePrivateKey(input.privkey_hex)),
    pubkey_der_length_bytes: fromHex(identityKey).length,
    pubkey_der_hex_length_chars: identityKey.length,
    pubkey_der_prefix: /^0[23]/.test(identityKey) && '02 or 03',
  }
}

/** What went wrong, or nothing. */
async function faultOf(file, { input, expected }, backend) {
  const mustFail = expected.error || expected.throws
  try {
    const result = file === 'key-derivation' ? deriveKeys(input, backend) : await callWallet(file, input, backend)
    if (mustFail) return 'it was not refused'
    const wrong = Object.keys(expected).filter(
      (name) => name !== 'note' && !isDeepStrictEqual(result[name], expected[name]),
    )
    if (wrong.length > 0) return `wrong ${wrong.join(', ')}`
  } catch (error) {
    const isExpected = mustFail && error instanceof AuthError && error.code === (codeOf(expected) ?? error.code)
    if (!isExpected) return `it threw ${error.message}`
  }
}

function readVectors() {
  const read = (name) => JSON.parse(readFileSync(join(folder, name), 'utf8')).vectors
  try {
    const names = readdirSync(folder).filter((name) => name.endsWith('.json'))
    return names.flatMap((name) => read(name).map((vector) => ({ ...vector, file: name.replace(/\.json$/, '') })))
  } catch (error) {
    stop(`Cannot read the vectors in ${folder}: ${error.message}`)
  }
}

const vectors = readVectors()
const applicable = vectors.filter((vector) => !reasonToLeaveOut(vector))
if (applicable.length === 0) stop(`${folder} holds no vectors.`)

for (const backend of [defaultBackend, portableBackend]) {
  let passed = 0
  for (const vector of applicable) {
    const fault = await faultOf(vector.file, vector, backend)
    if (fault) console.error(`FAILED on ${backend.name}: ${vector.id}: ${fault}`)
    else passed++
  }
  console.log(`${backend.name}: ${passed} of ${applicable.length} vectors passed`)
  if (passed < applicable.length) process.exitCode = 1
}
console.log(`Left out: ${vectors.length - applicable.length} of ${vectors.length}`)
for (const vector of vectors.filter(reasonToLeaveOut)) console.log(`  ${vector.id}: ${reasonToLeaveOut(vector)}`)
