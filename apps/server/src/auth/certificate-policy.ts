import { Injectable } from '@nestjs/common'
import { AuthError, KeyWallet, requireCertificates, type RequestedCertificateSet } from 'bsv-messagebox/auth'
import { ApiError } from '../common/errors'
import { Settings } from '../config/settings'

/** What `REQUIRED_CERTIFICATES` asks of a client, on both transports. */
@Injectable()
export class CertificatePolicy {
  readonly required?: RequestedCertificateSet
  /** Existing clients send their first request without waiting for their certificates to arrive. */
  readonly waitMilliseconds: number

  constructor(
    settings: Settings,
    private readonly wallet: KeyWallet,
  ) {
    this.required = settings.REQUIRED_CERTIFICATES
    this.waitMilliseconds = settings.CERTIFICATE_WAIT_SECONDS * 1000
  }

  /** Throws unless the certificates, which `subject` has signed for, meet the requirement. */
  async check(subject: string, certificates: unknown[]): Promise<void> {
    if (!this.required) throw new ApiError('ERR_AUTH_MALFORMED', 'The server has asked for no certificates.')
    try {
      await requireCertificates({ wallet: this.wallet }, subject, certificates, this.required)
    } catch (error) {
      throw error instanceof AuthError ? new ApiError('ERR_CERTIFICATES_REQUIRED', error.message) : error
    }
  }

  refusal(): ApiError {
    return new ApiError('ERR_CERTIFICATES_REQUIRED', `Show these certificates first: ${JSON.stringify(this.required)}`)
  }
}
