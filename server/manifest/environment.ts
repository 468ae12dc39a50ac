import { escapePattern } from './escape-pattern.js'
import { isMapping } from './located.js'

export type Variables = Readonly<Record<string, string | undefined>>

/** An escape, a placeholder, or the start of a malformed one. */
const TOKEN = /\$\$\{|\$\{([A-Za-z_]\w*)(?::-([^}]*))?\}|\$\{/g

export interface Placeholder {
  text: string
  /** Absent when the placeholder is malformed. */
  name?: string
  fallback?: string
}

export function placeholdersIn(text: string): Placeholder[] {
  if (!text.includes('${')) return []
  return [...text.matchAll(TOKEN)]
    .filter(([token]) => token !== '$${')
    .map(([token, name, fallback]) => ({ text: token, name, fallback }))
}

export function hasPlaceholder(value: unknown): boolean {
  return typeof value === 'string' && placeholdersIn(value).length > 0
}

/**
 * Gives placeholders their values. The plan keeps the placeholders, so whatever shows a plan
 * cannot show a secret; only a release holds the values.
 */
export class Environment {
  /** By value. */
  readonly #placeholders = new Map<string, string>()

  constructor(readonly variables: Variables) {
    // App code reads `process.env` too. Paths and short words are left alone, to keep messages readable.
    for (const [name, value = ''] of Object.entries(variables)) {
      if (value.length >= 8 && !/^[./]/.test(value) && !/^npm_/.test(name))
        this.#placeholders.set(value, `\${${name}}`)
    }
  }

  /** A copy with every text value filled in. A placeholder of an unset name stays as it is. */
  expand<T>(value: T): T {
    if (typeof value === 'string') return this.#expandText(value) as T
    if (Array.isArray(value)) return value.map((item: unknown) => this.expand(item)) as T
    if (!isMapping(value)) return value
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, this.expand(item)])) as T
  }

  /** False when the value needs an unset name. That is reported once, by name, so skip the value. */
  isComplete(value: unknown): boolean {
    if (typeof value === 'string') {
      return placeholdersIn(value).every(({ name, fallback }) => (fallback ?? this.get(name)) !== undefined)
    }
    return typeof value !== 'object' || Object.values(value ?? {}).every((item) => this.isComplete(item))
  }

  get(name: string | undefined): string | undefined {
    return name !== undefined && Object.hasOwn(this.variables, name) ? this.variables[name] : undefined
  }

  /** Puts placeholders back into a message that other code made from the values. */
  readonly redact = (message: string): string => {
    if (this.#placeholders.size === 0) return message
    const values = [...this.#placeholders.keys()].sort((a, b) => b.length - a.length)
    const patterns = values.map((value) => {
      const escaped = escapePattern(value)
      // A short value such as `1` would otherwise be found inside other words.
      return value.length < 6 ? `(?<!\\w)${escaped}(?!\\w)` : escaped
    })
    return message.replace(new RegExp(patterns.join('|'), 'g'), (value) => this.#placeholders.get(value)!)
  }

  #expandText(text: string): string {
    if (!text.includes('${')) return text
    return text.replace(TOKEN, (token, name?: string, fallback?: string) => {
      if (token === '$${') return '${'
      const value = this.get(name)
      if (!value) return fallback ?? value ?? token
      this.#placeholders.set(value, `\${${name}}`)
      return value
    })
  }
}
