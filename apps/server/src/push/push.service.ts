import { Injectable, type BeforeApplicationShutdown, type OnModuleInit } from '@nestjs/common'
import { Log } from '../common/log'
import { Settings } from '../config/settings'
import type { Parcel, StoredMessage } from '../messages/message'
import { Database } from '../storage/database'
import type { Sql } from '../storage/driver'
import { JobRunner } from '../storage/job-runner'
import type { Fcm } from './fcm'
import { readFirebaseAccount, type FirebaseAccount } from './firebase-account'
import { PushWorker } from './push-worker'
import { PUSHED_BOX, PushStore } from './push.store'

/** Queues pushes with their messages, and has them sent. Without the Firebase settings it does and loads nothing. */
@Injectable()
export class PushService implements OnModuleInit, BeforeApplicationShutdown {
  private readonly account?: FirebaseAccount
  private fcm?: Fcm
  private runner?: JobRunner

  constructor(
    private readonly settings: Settings,
    private readonly database: Database,
    private readonly store: PushStore,
    private readonly log: Log,
  ) {
    this.account = readFirebaseAccount(settings)
  }

  /** Gives the parcel with its pushes as part of its commit. */
  announce(parcel: Parcel): Parcel {
    if (!this.runner || parcel.messageBox !== PUSHED_BOX) return parcel
    return { ...parcel, alongside: [...parcel.alongside, (transaction, stored) => this.enqueue(transaction, stored)] }
  }

  async onModuleInit(): Promise<void> {
    const { account, settings, database, store, log } = this
    if (!account) return
    this.fcm = new (await import('./fcm.js')).Fcm(account, settings.PUSH_TIMEOUT_SECONDS * 1000)
    this.runner = new JobRunner(new PushWorker(settings, store, this.fcm, log), database, log)
    this.runner.start()
    log.info('Push notifications are on', { project: account.projectId })
  }

  async beforeApplicationShutdown(): Promise<void> {
    await this.runner?.stop()
    await this.fcm?.close()
  }

  private async enqueue(transaction: Sql, stored: StoredMessage[]): Promise<void> {
    for (const message of stored) if ((await this.store.enqueue(transaction, message)) > 0) this.runner?.expectJobs()
  }
}
