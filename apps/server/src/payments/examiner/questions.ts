/** What the server asks the examining process about a payment's Atomic BEEF. */
export interface Question {
  step: keyof Findings
  beef: Uint8Array
  outputIndexes: number[]
  timeoutMs: number
}

export interface Findings {
  /** The named outputs, and the Merkle roots that the proofs lead to. */
  read: { outputs: Coin[]; roots: BlockRoot[] }
  /** The transactions without a proof, whose scripts hold: parents first, the payment last. */
  verify: Unmined[]
}

export interface Coin {
  satoshis: number
  /** Hex. */
  script: string
}

export interface BlockRoot {
  blockHeight: number
  merkleRoot: string
}

export interface Unmined {
  txid: string
  /** Hex, in the Extended Format of BRC-30. */
  rawTx: string
}

/** `starved`: the time ran out because the machine was busy, which says nothing about the payment. */
export type Reply = { finding: Findings[keyof Findings] } | { flaw: string } | { starved: true }
