import type { MigrationInterface, QueryRunner } from 'typeorm'

/** Times are milliseconds since 1970. */
export class Messages1790000000000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    const sqlite = runner.connection.options.type === 'sqlite'
    // Names compare byte by byte on both databases.
    const name = sqlite ? 'text NOT NULL' : 'text COLLATE "C" NOT NULL'
    const clustered = sqlite ? 'WITHOUT ROWID' : ''
    // True of every row. It keeps PostgreSQL from taking this index to find an id, which would read a whole inbox.
    const onlyWithBox = sqlite ? '' : 'WHERE message_box IS NOT NULL'

    const statements = [
      // The large columns come last, so that SQLite reaches the others without reading them.
      `CREATE TABLE messages (
        recipient ${name},
        message_id ${name},
        message_box ${name},
        sequence bigint NOT NULL,
        sender ${name},
        fingerprint ${name},
        renamed smallint NOT NULL,
        idempotent smallint NOT NULL,
        size integer NOT NULL,
        created_at bigint NOT NULL,
        payment text,
        body text NOT NULL,
        PRIMARY KEY (recipient, message_id)
      )`,
      `CREATE INDEX messages_in_order ON messages (recipient, message_box, sequence) ${onlyWithBox}`,
      'CREATE INDEX messages_renamed ON messages (fingerprint) WHERE renamed = 1',
      `CREATE TABLE inbox_usage (
        recipient ${name},
        sender ${name},
        messages bigint NOT NULL,
        bytes bigint NOT NULL,
        last_sequence bigint NOT NULL,
        PRIMARY KEY (recipient, sender)
      ) ${clustered}`,
      `CREATE TABLE acknowledged (fingerprint ${name} PRIMARY KEY, acknowledged_at bigint NOT NULL) ${clustered}`,
      'CREATE INDEX acknowledged_by_age ON acknowledged (acknowledged_at)',
      `CREATE TABLE permissions (
        recipient ${name},
        message_box ${name},
        sender ${name},
        recipient_fee bigint NOT NULL,
        created_at bigint NOT NULL,
        updated_at bigint NOT NULL,
        PRIMARY KEY (recipient, message_box, sender)
      ) ${clustered}`,
    ]
    for (const statement of statements) await runner.query(statement)
  }

  async down(runner: QueryRunner): Promise<void> {
    for (const table of ['permissions', 'acknowledged', 'inbox_usage', 'messages']) await runner.dropTable(table)
  }
}
