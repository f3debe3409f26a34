import type { MigrationInterface, QueryRunner } from 'typeorm'

/** What `messagebox import` remembers: a digest of each row that came over, and the old server's delivery fees. */
export class Imports1790000500000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    const sqlite = runner.connection.options.type === 'sqlite'
    const key = sqlite ? 'text PRIMARY KEY' : 'text COLLATE "C" PRIMARY KEY'
    const clustered = sqlite ? 'WITHOUT ROWID' : ''
    await runner.query(`CREATE TABLE imported_rows (digest ${key}) ${clustered}`)
    await runner.query(`CREATE TABLE imported_fees (message_box ${key}, satoshis bigint NOT NULL) ${clustered}`)
  }

  async down(runner: QueryRunner): Promise<void> {
    for (const table of ['imported_fees', 'imported_rows']) await runner.dropTable(table)
  }
}
