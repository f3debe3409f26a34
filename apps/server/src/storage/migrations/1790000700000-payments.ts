import type { MigrationInterface, QueryRunner } from 'typeorm'

export class Payments1790000700000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    const clustered = runner.connection.options.type === 'sqlite' ? 'WITHOUT ROWID' : ''
    const statements = [
      `CREATE TABLE used_outpoints (outpoint text NOT NULL PRIMARY KEY) ${clustered}`,
      // Apart from the fees, because one transaction may pay many.
      'CREATE TABLE fee_transactions (txid text NOT NULL PRIMARY KEY, beef text NOT NULL)',
      // The id is the outpoint. A fee that has been collected is no longer due.
      `CREATE TABLE delivery_fees (
        id text NOT NULL PRIMARY KEY,
        txid text NOT NULL,
        output_index integer NOT NULL,
        satoshis bigint NOT NULL,
        derivation_prefix text NOT NULL,
        derivation_suffix text NOT NULL,
        sender text NOT NULL,
        payee text NOT NULL,
        message_box text NOT NULL,
        created_at bigint NOT NULL,
        collected_at bigint,
        due_at bigint,
        attempts integer NOT NULL,
        last_error text
      )`,
      'CREATE INDEX delivery_fees_by_age ON delivery_fees (created_at, id)',
      'CREATE INDEX delivery_fees_due ON delivery_fees (due_at)',
    ]
    for (const statement of statements) await runner.query(statement)
  }

  async down(runner: QueryRunner): Promise<void> {
    for (const table of ['delivery_fees', 'fee_transactions', 'used_outpoints']) await runner.dropTable(table)
  }
}
