/** The client's console output, silent until enabled. It is never given a key or a body. */
export class Logger {
  static #enabled = false

  static enable(): void {
    Logger.#enabled = true
  }

  static disable(): void {
    Logger.#enabled = false
  }

  static log(...args: unknown[]): void {
    if (Logger.#enabled) console.log(...args)
  }

  static warn(...args: unknown[]): void {
    if (Logger.#enabled) console.warn(...args)
  }

  /** Printed even when logging is off. */
  static error(...args: unknown[]): void {
    console.error(...args)
  }
}
