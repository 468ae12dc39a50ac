import { unescape } from 'node:querystring'
import { escapePattern } from './escape-pattern.js'

/** Variables that describe the machine or the server's own flags. */
const AMBIENT = /^(npm_|LC_|TERM|WAYBILL_(?!ADMIN_TOKEN))|^(NODE_ENV|HOSTNAME|USER|LOGNAME|LANG|TZ)$/
const SECRET_NAME = /secret|token|passw|passphrase|credential|private|(^|_)(key|pass|dsn)(_|$)/i
/** A shorter value is likely to be an everyday word as well. */
const TELLING_LENGTH = 8
/** Shorter still, such as `1`, it is in every other sentence. */
const SHORTEST_IN_LOGS = 4

/** Values to put their placeholders back for. */
class Replacements {
  readonly #placeholders = new Map<string, string>()
  #pattern: RegExp | undefined

  /** Other code may repeat a value trimmed, in a URL, or inside JSON. */
  add(value: string, placeholder: string): void {
    if (this.#placeholders.has(value)) return
    const inJson = (text: string): string => JSON.stringify(text).slice(1, -1)
    const spellings = [
      value,
      value.trim(),
      encodeURIComponent(value.toWellFormed()),
      inJson(value),
      // A failed test shows a JSON body in quotes.
      inJson(inJson(value)),
      // Node's `inspect` quotes each line of a long text, such as a key, by itself.
      ...value.split(/[\r\n]+/).filter((line) => line.length >= TELLING_LENGTH),
    ]
    for (const spelling of spellings) {
      if (spelling !== '') this.#placeholders.set(spelling, placeholder)
    }
    this.#pattern = undefined
  }

  readonly apply = (text: string): string => {
    if (this.#placeholders.size === 0) return text
    this.#pattern ??= patternOf([...this.#placeholders.keys()])
    return text.replace(this.#pattern, (value) => this.#placeholders.get(value)!)
  }
}

function patternOf(values: string[]): RegExp {
  const longestFirst = values.sort((a, b) => b.length - a.length)
  // A short value such as `1` would otherwise be found inside other words.
  const sourceOf = (value: string): string =>
    value.length < 6 ? `(?<!\\w)${escapePattern(value)}(?!\\w)` : escapePattern(value)
  return new RegExp(longestFirst.map(sourceOf).join('|'), 'g')
}

/** Takes environment values out of text. The less a text is likely to hold one, the fewer are looked for. */
export class Secrets {
  readonly #inDiagnostics = new Replacements()
  readonly #inErrors = new Replacements()
  readonly #anywhere = new Replacements()

  readonly inDiagnostics = this.#inDiagnostics.apply
  readonly inErrors = this.#inErrors.apply
  readonly elsewhere = this.#anywhere.apply

  /** A variable that is set. App code reads `process.env` too, so any of them may end up in an error. */
  addVariable(name: string, value: string): void {
    if (AMBIENT.test(name)) return
    const placeholder = `\${${name}}`
    for (const password of passwordsIn(value)) this.#add(password, `[password of ${name}]`, true)
    if (SECRET_NAME.test(name) && value.length >= SHORTEST_IN_LOGS) this.#add(value, placeholder, true)
    // Paths are left alone, to keep messages readable.
    else if (value.length >= TELLING_LENGTH && !/^[./]/.test(value)) this.#add(value, placeholder, false)
  }

  /** A variable that a manifest uses. */
  addUsed(name: string, value: string): void {
    this.#add(value, `\${${name}}`, !AMBIENT.test(name))
  }

  #add(value: string, placeholder: string, isSecret: boolean): void {
    this.#inDiagnostics.add(value, placeholder)
    if (value.length >= SHORTEST_IN_LOGS) this.#inErrors.add(value, placeholder)
    if (isSecret && value.length >= TELLING_LENGTH) this.#anywhere.add(value, placeholder)
  }
}

/** As a URL spells it, and as it is meant. One that is the user's name too, as in development, is no secret. */
function passwordsIn(value: string): string[] {
  const [, user, password = ''] = /^\s*[a-z][\w+.-]*:\/\/([^:/@]*):(.+)@/i.exec(value) ?? []
  if (password.length < SHORTEST_IN_LOGS || password === user) return []
  return [password, unescape(password)]
}
