import { Module } from '@nestjs/common'
import { Database } from '../storage/database'
import { Examiner } from './examiner/examiner'
import { FeeCollector } from './ledger/fee-collector'
import { FeeLedger } from './ledger/fee-ledger'
import { Broadcaster } from './network/broadcaster'
import { Headers } from './network/headers'
import { Payees } from './payees'
import { PaymentService } from './payment.service'

@Module({
  providers: [
    PaymentService,
    Payees,
    Examiner,
    Headers,
    Broadcaster,
    FeeCollector,
    { provide: FeeLedger, inject: [Database], useFactory: (database: Database) => new FeeLedger(database) },
  ],
  exports: [PaymentService],
})
export class PaymentsModule {}
