import type * as Brc100 from '@bsv/sdk'
import { equalBytes } from '@noble/curves/utils.js'
import { LRUCache } from 'lru-cache'
import { fromHex, fromNumbers, toHex, toNumbers } from '../bytes'
import type { CryptoBackend } from '../crypto/backend'
import { defaultBackend } from '../crypto/default-backend'
import { openBox, sealBox } from '../crypto/sealed-box'
import { AuthError } from '../errors'
import { parseIdentityKey } from './identity-key'
import { invoiceNumber } from './invoice-number'
import { KeyLink } from './key-link'
import { generatePrivateKey, parsePrivateKey } from './private-key'

const CACHED_KEYS = 1000
/** The private key 1, which everybody has. */
const ANYONE = fromHex('01'.padStart(64, '0'))

/** The part of BRC-100 that needs no coins: all that authentication and encryption ask of a wallet. */
export type CryptoWallet = Pick<
  Brc100.WalletInterface,
  'getPublicKey' | 'createSignature' | 'verifySignature' | 'createHmac' | 'verifyHmac' | 'encrypt' | 'decrypt'
>

type KeyArgs = Pick<Brc100.WalletEncryptionArgs, 'protocolID' | 'keyID' | 'counterparty'>

/** A BRC-100 wallet made of one private key, for servers, bots and tests. It holds no coins. */
export class KeyWallet implements CryptoWallet {
  readonly identityKey: string
  readonly #privateKey: Uint8Array
  readonly #links = new LRUCache<string, KeyLink>({ max: CACHED_KEYS })
  readonly #symmetricKeys = new LRUCache<string, Uint8Array>({ max: CACHED_KEYS })

  /** `privateKey` is hex, WIF, 32 bytes or `'anyone'`. */
  constructor(
    privateKey: string | Uint8Array,
    readonly backend: CryptoBackend = defaultBackend,
  ) {
    this.#privateKey = parsePrivateKey(privateKey === 'anyone' ? ANYONE : privateKey)
    this.identityKey = toHex(backend.publicKeyOf(this.#privateKey))
  }

  static random(backend?: CryptoBackend): KeyWallet {
    return new KeyWallet(generatePrivateKey(), backend)
  }

  /** The keys shared with an identity key, `'self'` or `'anyone'`. */
  linkTo(counterparty: string): KeyLink {
    let link = this.#links.get(counterparty)
    if (!link) {
      link = new KeyLink(this.#privateKey, this.#publicKeyOf(counterparty), this.backend)
      this.#links.set(counterparty, link)
    }
    return link
  }

  async getPublicKey(args: Brc100.GetPublicKeyArgs): Promise<Brc100.GetPublicKeyResult> {
    if (args.identityKey) return { publicKey: this.identityKey }
    const invoice = invoiceNumber(args.protocolID, args.keyID)
    const link = this.linkTo(args.counterparty ?? 'self')
    return { publicKey: toHex(args.forSelf ? link.ourPublicKey(invoice) : link.theirPublicKey(invoice)) }
  }

  async createSignature(args: Brc100.CreateSignatureArgs): Promise<Brc100.CreateSignatureResult> {
    const hash = this.#hashOf(args.data, args.hashToDirectlySign)
    const link = this.linkTo(args.counterparty ?? 'anyone')
    return { signature: toNumbers(link.sign(hash, invoiceNumber(args.protocolID, args.keyID))) }
  }

  async verifySignature(args: Brc100.VerifySignatureArgs): Promise<Brc100.VerifySignatureResult> {
    const hash = this.#hashOf(args.data, args.hashToDirectlyVerify)
    const [signature, invoice] = [fromNumbers(args.signature), invoiceNumber(args.protocolID, args.keyID)]
    const link = this.linkTo(args.counterparty ?? 'self')
    const valid = args.forSelf ? link.verifyOurs(signature, hash, invoice) : link.verifyTheirs(signature, hash, invoice)
    if (!valid) throw new AuthError('ERR_INVALID_SIGNATURE', 'The signature is not valid.')
    return { valid }
  }

  async createHmac(args: Brc100.CreateHmacArgs): Promise<Brc100.CreateHmacResult> {
    return { hmac: toNumbers(this.#hmac(args, args.data)) }
  }

  async verifyHmac(args: Brc100.VerifyHmacArgs): Promise<Brc100.VerifyHmacResult> {
    const valid = equalBytes(this.#hmac(args, args.data), fromNumbers(args.hmac))
    if (!valid) throw new AuthError('ERR_INVALID_HMAC', 'The HMAC is not valid.')
    return { valid }
  }

  async encrypt(args: Brc100.WalletEncryptArgs): Promise<Brc100.WalletEncryptResult> {
    return { ciphertext: toNumbers(sealBox(this.backend, this.#symmetricKey(args), fromNumbers(args.plaintext))) }
  }

  async decrypt(args: Brc100.WalletDecryptArgs): Promise<Brc100.WalletDecryptResult> {
    const [key, bytes] = [this.#symmetricKey(args), fromNumbers(args.ciphertext)]
    try {
      return { plaintext: toNumbers(openBox(this.backend, key, bytes)) }
    } catch (cause) {
      throw new AuthError('ERR_DECRYPTION_FAILED', 'Decryption failed: wrong key, or altered ciphertext.', { cause })
    }
  }

  #publicKeyOf(counterparty: string): Uint8Array {
    if (counterparty === 'self') return fromHex(this.identityKey)
    if (counterparty === 'anyone') return this.backend.publicKeyOf(ANYONE)
    return fromHex(parseIdentityKey(counterparty, 'counterparty'))
  }

  #hashOf(data: number[] | undefined, hash: number[] | undefined): Uint8Array {
    if (hash?.length === 32) return fromNumbers(hash)
    if (hash == null && data != null) return this.backend.sha256(fromNumbers(data))
    throw new AuthError('ERR_INVALID_PARAMETER', 'Give either data or a hash of 32 bytes.')
  }

  #symmetricKey({ protocolID, keyID, counterparty = 'self' }: KeyArgs): Uint8Array {
    const invoice = invoiceNumber(protocolID, keyID)
    const name = `${counterparty}\n${invoice}`
    let key = this.#symmetricKeys.get(name)
    if (!key) this.#symmetricKeys.set(name, (key = this.linkTo(counterparty).symmetricKey(invoice)))
    return key
  }

  #hmac(args: KeyArgs, data: number[]): Uint8Array {
    // Other wallets hold this key as a number, so its leading zeros are not part of it.
    const key = this.#symmetricKey(args)
    return this.backend.hmacSha256(key.subarray(key.findIndex((byte) => byte !== 0)), fromNumbers(data))
  }
}
