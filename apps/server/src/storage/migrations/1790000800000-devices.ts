import type { MigrationInterface, QueryRunner } from 'typeorm'

export class Devices1790000800000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    // Neither gives an id out twice, so a waiting push cannot reach a later device.
    const serial =
      runner.connection.options.type === 'sqlite' ? 'integer PRIMARY KEY AUTOINCREMENT' : 'bigserial PRIMARY KEY'
    const statements = [
      `CREATE TABLE devices (
        id ${serial},
        identity_key text NOT NULL,
        fcm_token text NOT NULL,
        device_id text,
        platform text,
        active boolean NOT NULL,
        created_at bigint NOT NULL,
        updated_at bigint NOT NULL,
        last_used bigint,
        UNIQUE (identity_key, fcm_token)
      )`,
      `CREATE TABLE pushes (
        id ${serial},
        device bigint NOT NULL,
        message_id text NOT NULL,
        sender text NOT NULL,
        due_at bigint NOT NULL,
        attempts integer NOT NULL
      )`,
      'CREATE INDEX pushes_due ON pushes (due_at)',
      'CREATE INDEX pushes_by_device ON pushes (device)',
    ]
    for (const statement of statements) await runner.query(statement)
  }

  async down(runner: QueryRunner): Promise<void> {
    for (const table of ['pushes', 'devices']) await runner.dropTable(table)
  }
}
