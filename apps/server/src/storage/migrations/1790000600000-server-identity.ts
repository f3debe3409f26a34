import type { MigrationInterface, QueryRunner } from 'typeorm'

/** At most one row: the identity key of the nodes that share the database. */
export class ServerIdentity1790000600000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(
      'CREATE TABLE server_identity (id integer PRIMARY KEY CHECK (id = 1), identity_key text NOT NULL)',
    )
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.dropTable('server_identity')
  }
}
