import type { MigrationInterface, QueryRunner } from 'typeorm'

/** A row names the one process of a cluster that does a chore, until `expires_at`. */
export class Leases1790001000000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(
      'CREATE TABLE leases (name text NOT NULL PRIMARY KEY, holder text NOT NULL, expires_at bigint NOT NULL)',
    )
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.dropTable('leases')
  }
}
