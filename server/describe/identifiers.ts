/** Gives each name an identifier of its own, for names that may hold any text. */
export class Identifiers {
  readonly #byName = new Map<unknown, string>()
  readonly #taken: Set<string>

  constructor(reserved: string[] = []) {
    this.#taken = new Set(reserved)
  }

  /** `key` tells apart two things of one name. */
  for(name: string, key: unknown = name): string {
    const known = this.#byName.get(key)
    if (known) return known
    const base = name
      .replace(/\W+(\w?)/g, (_, next: string) => next.toUpperCase())
      .replace(/^(?![a-z])/i, 'Request')
    const capital = base[0]!.toUpperCase() + base.slice(1)
    let identifier = capital
    for (let count = 2; this.#taken.has(identifier); count++) identifier = `${capital}${count}`
    this.#taken.add(identifier)
    this.#byName.set(key, identifier)
    return identifier
  }
}
