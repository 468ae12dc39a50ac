interface Cookie {
  name: string
  value: string
  path: string
  expiresAt: number
}

/** Carries cookies from step to step as a browser would, for the one host that a test has. */
export class CookieJar {
  readonly #cookies = new Map<string, Cookie>()

  get values(): Map<string, string> {
    return new Map(this.#fresh().map(({ name, value }) => [name, value]))
  }

  headerFor(url: string): string {
    const asked = pathIn(url)
    const isSent = ({ path }: Cookie): boolean =>
      asked === path || asked.startsWith(path.replace(/\/?$/, '/'))
    return this.#fresh()
      .filter(isSent)
      .map(({ name, value }) => `${name}=${value}`)
      .join('; ')
  }

  store(headers: string[], url: string): void {
    for (const header of headers) {
      const [[name, value] = ['', ''], ...rest] = header.split(';').map(splitPair)
      const attributes = new Map(rest.map(([key, text]) => [key.toLowerCase(), text]))
      const path = attributes.get('path') || pathIn(url).replace(/\/[^/]*$/, '') || '/'
      this.#cookies.set(`${path} ${name}`, { name, value, path, expiresAt: expiryOf(attributes) })
    }
  }

  #fresh(): Cookie[] {
    return [...this.#cookies.values()].filter(({ expiresAt }) => expiresAt > Date.now())
  }
}

function pathIn(url: string): string {
  return url.split('?')[0]!
}

function splitPair(text: string): [string, string] {
  const [key = '', ...value] = text.split('=')
  return [key.trim(), value.join('=').trim()]
}

function expiryOf(attributes: Map<string, string>): number {
  const times = [
    Date.now() + Number(attributes.get('max-age')) * 1000,
    Date.parse(attributes.get('expires') ?? ''),
  ]
  return times.find((time) => !Number.isNaN(time)) ?? Infinity
}
