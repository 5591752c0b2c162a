const LEVELS = ['debug', 'info', 'warn', 'error'] as const;
type Level = (typeof LEVELS)[number];

export type LogFields = Readonly<Record<string, unknown>>;
export type Logger = Readonly<Record<Level, (message: string, fields?: LogFields) => void>>;

/** Past this much unread output, lines are dropped: a log that nobody reads must not fill the memory. */
const MAX_BACKLOG_BYTES = 1024 * 1024;

/**
 * Logs to standard error: a JSON object a line, or plain words on a terminal.
 * SWERVEBUS_LOG_FORMAT (json, text) and SWERVEBUS_LOG_LEVEL (debug, info, warn, error) overrule that.
 */
export function createLogger(service: string, leastLevel: Level = 'info'): Logger {
  const { SWERVEBUS_LOG_FORMAT: format, SWERVEBUS_LOG_LEVEL: wanted } = process.env;
  const asText = format ? format === 'text' : process.stderr.isTTY;
  const least = LEVELS.indexOf(LEVELS.find((level) => level === wanted) ?? leastLevel);

  const writer =
    (level: Level): Logger[Level] =>
    (message, fields) => {
      if (LEVELS.indexOf(level) < least || process.stderr.writableLength > MAX_BACKLOG_BYTES) return;
      const time = new Date().toISOString();
      const line = asText
        ? `${time.slice(11, 23)} ${level.padEnd(5)} ${service}: ${printable(message + formatFields(fields))}`
        : JSON.stringify({ time, level, service, message, ...fields });
      process.stderr.write(`${line}\n`);
    };
  return { debug: writer('debug'), info: writer('info'), warn: writer('warn'), error: writer('error') };
}

export const silentLogger: Logger = { debug() {}, info() {}, warn() {}, error() {} };

/** Makes text from the bus safe for a terminal, by showing its control characters as escapes. */
export function printable(text: string): string {
  return text.replace(
    /\p{Cc}/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** The text of anything that was thrown. */
export function messageOf(error: unknown): string {
  if (error instanceof AggregateError && !error.message) return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

function formatFields(fields: LogFields = {}): string {
  return Object.entries(fields)
    .map(([key, value]) => (value === undefined || value === '' ? '' : ` ${key}=${JSON.stringify(value)}`))
    .join('');
}
