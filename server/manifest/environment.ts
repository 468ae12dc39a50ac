import { isMapping } from './located.js'
import { Secrets } from './secrets.js'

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
  readonly secrets = new Secrets()
  /** Puts placeholders back into a message that other code made from the values. */
  readonly redact = this.secrets.inDiagnostics

  /** What app code gets as `env`. */
  readonly variables: Variables

  constructor(variables: Variables) {
    this.variables = Object.freeze({ ...variables })
    for (const [name, value = ''] of Object.entries(variables)) this.secrets.addVariable(name, value)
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

  /** Whether filling it in would bring in a variable's value, and not only defaults. */
  reveals(value: unknown): boolean {
    if (typeof value === 'string') return placeholdersIn(value).some(({ name }) => this.get(name))
    return typeof value === 'object' && Object.values(value ?? {}).some((item) => this.reveals(item))
  }

  #expandText(text: string): string {
    if (!text.includes('${')) return text
    return text.replace(TOKEN, (token, name?: string, fallback?: string) => {
      if (token === '$${') return '${'
      const value = this.get(name)
      if (!value) return fallback ?? value ?? token
      this.secrets.addUsed(name!, value)
      return value
    })
  }
}
