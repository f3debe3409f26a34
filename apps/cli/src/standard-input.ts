import { isUtf8 } from 'node:buffer'
import { UsageError } from './failure'

/** Far above what a server takes by default. It only stops an endless stream. */
const MAX_BYTES = 64 * 2 ** 20

/** Standard input as text, less the one line break that `echo` or an editor puts at its end. */
export async function readStandardInput(): Promise<string> {
  const chunks: Buffer[] = []
  let length = 0
  for await (const chunk of process.stdin as AsyncIterable<Buffer>) {
    if ((length += chunk.length) > MAX_BYTES) throw new UsageError('Standard input is larger than 64 MiB.')
    chunks.push(chunk)
  }
  const bytes = Buffer.concat(chunks)
  if (!isUtf8(bytes)) throw new UsageError('Standard input is not UTF-8. Convert text, and send other data as base64.')
  return new TextDecoder().decode(bytes).replace(/\r?\n$/, '')
}
