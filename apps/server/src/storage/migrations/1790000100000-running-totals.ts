import type { MigrationInterface, QueryRunner } from 'typeorm'

const REMEMBER_AGAIN = 'ON CONFLICT (fingerprint) DO UPDATE SET acknowledged_at = excluded.acknowledged_at'
const ADD_TO_TOTALS = `ON CONFLICT (recipient, sender) DO UPDATE SET
  messages = inbox_usage.messages + excluded.messages,
  bytes = inbox_usage.bytes + excluded.bytes,
  last_sequence = excluded.last_sequence`

const ON_SQLITE = [
  `CREATE TRIGGER message_stored AFTER INSERT ON messages BEGIN
     INSERT INTO inbox_usage VALUES (NEW.recipient, '', 1, NEW.size, NEW.sequence) ${ADD_TO_TOTALS};
     INSERT INTO inbox_usage VALUES (NEW.recipient, NEW.sender, 1, NEW.size, NEW.sequence) ${ADD_TO_TOTALS};
   END`,
  `CREATE TRIGGER message_removed AFTER DELETE ON messages BEGIN
     UPDATE inbox_usage SET messages = messages - 1, bytes = bytes - OLD.size
       WHERE recipient = OLD.recipient AND sender = '';
     DELETE FROM inbox_usage WHERE recipient = OLD.recipient AND sender = OLD.sender AND messages = 1;
     UPDATE inbox_usage SET messages = messages - 1, bytes = bytes - OLD.size
       WHERE recipient = OLD.recipient AND sender = OLD.sender;
     INSERT INTO acknowledged SELECT OLD.fingerprint, CAST(unixepoch('subsec') * 1000 AS integer)
       WHERE OLD.idempotent = 1 ${REMEMBER_AGAIN};
   END`,
]

const TOTALS_OF_CHANGED = `SELECT recipient, COALESCE(sender, '') AS sender, COUNT(*) AS messages, SUM(size) AS bytes,
  MAX(sequence) FROM changed GROUP BY recipient, ROLLUP (changed.sender)`

/** Once a statement: each change of a row leaves a version of it that the next change has to pass. */
const ON_POSTGRES = [
  `CREATE FUNCTION message_stored() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
     INSERT INTO inbox_usage ${TOTALS_OF_CHANGED} ${ADD_TO_TOTALS};
     RETURN NULL;
   END $$`,
  `CREATE FUNCTION message_removed() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
     UPDATE inbox_usage AS held SET messages = held.messages - gone.messages, bytes = held.bytes - gone.bytes
       FROM (${TOTALS_OF_CHANGED}) AS gone WHERE held.recipient = gone.recipient AND held.sender = gone.sender;
     DELETE FROM inbox_usage WHERE messages = 0 AND (recipient, sender) IN (SELECT recipient, sender FROM changed);
     INSERT INTO acknowledged SELECT DISTINCT fingerprint, (EXTRACT(epoch FROM now()) * 1000)::bigint FROM changed
       WHERE idempotent = 1 ${REMEMBER_AGAIN};
     RETURN NULL;
   END $$`,
  `CREATE TRIGGER message_stored AFTER INSERT ON messages REFERENCING NEW TABLE AS changed
     FOR EACH STATEMENT EXECUTE FUNCTION message_stored()`,
  `CREATE TRIGGER message_removed AFTER DELETE ON messages REFERENCING OLD TABLE AS changed
     FOR EACH STATEMENT EXECUTE FUNCTION message_removed()`,
]

/**
 * The database itself keeps `inbox_usage` and `acknowledged` in step with `messages`, so that storing and removing
 * are one statement each. A recipient's own row, whose sender is '', stays at zero: its sequence must never go back.
 */
export class RunningTotals1790000100000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    const statements = runner.connection.options.type === 'sqlite' ? ON_SQLITE : ON_POSTGRES
    for (const statement of statements) await runner.query(statement)
  }

  async down(runner: QueryRunner): Promise<void> {
    const sqlite = runner.connection.options.type === 'sqlite'
    for (const name of ['message_stored', 'message_removed']) {
      await runner.query(sqlite ? `DROP TRIGGER ${name}` : `DROP FUNCTION ${name} CASCADE`)
    }
  }
}
