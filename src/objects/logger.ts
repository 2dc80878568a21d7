type Write = (fields: Record<string, unknown>, message: string) => void

/** Where a node reports what no caller is waiting to hear. A pino logger fits. Never given payloads. */
export interface Logger {
  debug: Write
  info: Write
  warn: Write
  error: Write
}

const ignore: Write = () => {}

export const SILENT: Logger = { debug: ignore, info: ignore, warn: ignore, error: ignore }
