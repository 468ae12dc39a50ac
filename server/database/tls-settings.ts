import { existsSync, readFileSync } from 'node:fs'
import { resolve } from 'node:path'
import { rootCertificates } from 'node:tls'
import { parseBoolean } from '../manifest/units.js'

/** From the weakest to the strongest. `allow` tries plain text first, and `prefer` TLS. */
const MODES = ['disable', 'allow', 'prefer', 'no-verify', 'require', 'verify-ca', 'verify-full'] as const
type Mode = (typeof MODES)[number]

/** What a database URL asks of TLS. */
export interface TlsSettings {
  mode: Exclude<Mode, 'require'>
  /** The contents of the files that the URL names. */
  files: { ca?: string[]; cert?: string; key?: string; passphrase?: string }
}

/** Names and values are compared without case, `-` and `_`: `ssl-mode=VERIFY_CA` is `sslmode=verifyca`. */
const MODE_WORDS = new Map<string, Mode>([
  ...MODES.map((mode) => [plain(mode), mode] as const),
  ['disabled', 'disable'],
  ['preferred', 'prefer'],
  ['required', 'require'],
  ['skipverify', 'no-verify'],
  ['acceptinvalidcerts', 'no-verify'],
  ['trust', 'no-verify'],
])
const MODE_NAMES = ['sslmode', 'tlsmode', 'ssl', 'tls', 'sslaccept']
/** Switches that ask for encryption and say nothing of the certificate. */
const ENCRYPTION_NAMES = ['usessl', 'requiressl']
const VERIFICATION_NAMES = [
  'verifyservercertificate',
  'sslverifycert',
  'sslverifyservercert',
  'sslverifyidentity',
]
const AUTHORITY_NAMES = ['sslrootcert', 'sslca', 'sslcacert', 'tlsca', 'serversslcert']

const SYSTEM_BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/cert.pem',
]

function plain(word: string): string {
  return word.toLowerCase().replace(/[-_\s]/g, '')
}

function isAboutTls(name: string): boolean {
  return /ssl|tls/.test(name) || VERIFICATION_NAMES.includes(name)
}

/** Takes the TLS parameters out of a URL. What is left is the driver's to read. */
export function splitUrl(url: string): { rest: string; parameters: Map<string, string> } {
  const [base = '', query = ''] = url.split(/\?(.*)/s)
  const parameters = new Map<string, string>()
  const others = query.split('&').filter((pair) => {
    const [[written, value] = ['', '']] = new URLSearchParams(pair)
    const name = plain(written)
    if (isAboutTls(name)) parameters.set(name, strongerOf(name, parameters.get(name) ?? value, value))
    return pair !== '' && !isAboutTls(name)
  })
  return { rest: others.length > 0 ? `${base}?${others.join('&')}` : base, parameters }
}

/** Of a parameter that stands twice, the value that asks for more. */
function strongerOf(name: string, earlier: string, later: string): string {
  const strengthOf = (value: string): number => MODES.indexOf(modeOf(new Map([[name, value]])) ?? 'allow')
  return strengthOf(earlier) > strengthOf(later) ? earlier : later
}

export function statesMode(parameters: ReadonlyMap<string, string>): boolean {
  return [...MODE_NAMES, ...ENCRYPTION_NAMES].some((name) => parameters.has(name))
}

/**
 * Reads the spellings of PostgreSQL, MySQL, JDBC, Prisma and Go. `requireVerifies` says whether `require`
 * also checks the certificate against the usual authorities. Paths are relative to the app in `dir`.
 * Without a mode TLS is tried first, as psql and mysql do, except over a Unix socket.
 */
export function readTlsSettings(
  parameters: ReadonlyMap<string, string>,
  { dir, requireVerifies, isUnixSocket }: { dir: string; requireVerifies: boolean; isUnixSocket: boolean },
): TlsSettings {
  const files = readFiles(parameters, dir)
  const mode = modeOf(parameters) ?? (isUnixSocket ? 'allow' : 'prefer')
  if (parameters.get('sslrootcert') === 'system') return { mode: 'verify-full', files }
  if (mode !== 'require') return { mode, files }
  if (requireVerifies && !saysOff(parameters, VERIFICATION_NAMES)) return { mode: 'verify-full', files }
  return { mode: files.ca ? 'verify-ca' : 'no-verify', files }
}

function saysOff(parameters: ReadonlyMap<string, string>, names: string[]): boolean {
  return names.some((name) => parseBoolean(parameters.get(name) ?? '') === false)
}

/** Where parameters disagree, the strongest wins. */
function modeOf(parameters: ReadonlyMap<string, string>): Mode | undefined {
  const stated: Mode[] = []
  let switchedOn: Mode | undefined
  let hinted = false
  for (const [name, value] of parameters) {
    const flag = parseBoolean(value)
    const isMode = MODE_NAMES.includes(name)
    if (flag === false) {
      if (isMode || name === 'usessl') stated.push('disable')
    } else if (ENCRYPTION_NAMES.includes(name)) {
      switchedOn ??= 'require'
    } else if (VERIFICATION_NAMES.includes(name)) {
      stated.push('verify-full')
    } else if (!isMode) {
      hinted = true
    } else if (flag) {
      switchedOn = 'verify-full'
    } else {
      // A word that is not known, such as `strict` or a misspelt one, must not weaken anything.
      stated.push(MODE_WORDS.get(plain(value)) ?? 'verify-full')
    }
  }
  const strongest = MODES.findLast((mode) => stated.includes(mode))
  if (strongest && MODES.indexOf(strongest) >= MODES.indexOf('no-verify')) return strongest
  if (switchedOn) return saysOff(parameters, VERIFICATION_NAMES) ? 'no-verify' : switchedOn
  // A certificate's file, or a parameter that is not known, asks for TLS unless a mode says otherwise.
  return strongest ?? (hinted ? 'verify-full' : undefined)
}

function readFiles(parameters: ReadonlyMap<string, string>, dir: string): TlsSettings['files'] {
  const read = (name: string | undefined): string | undefined => {
    const path = name && parameters.get(name)
    if (!path) return undefined
    try {
      return readFileSync(existsSync(path) ? path : resolve(dir, path), 'utf8')
    } catch (cause) {
      const { code } = cause as NodeJS.ErrnoException
      throw new Error(`the file that \`${name}\` names in DATABASE_URL cannot be read (${code})`, { cause })
    }
  }
  const hasKey = parameters.has('sslkey')
  // Prisma's `sslcert` is the authority. Everyone else's is the client's own, and comes with its key.
  const names = hasKey ? AUTHORITY_NAMES : [...AUTHORITY_NAMES, 'sslcert']
  const authority = names.find((name) => parameters.get(name))
  const ca = authority && (parameters.get(authority) === 'system' ? systemAuthorities() : [read(authority)!])
  return {
    ...(ca && { ca }),
    ...(hasKey && { cert: read('sslcert'), key: read('sslkey'), passphrase: parameters.get('sslpassword') }),
  }
}

/** Those that the operating system trusts, besides Node's own. */
function systemAuthorities(): string[] {
  const { SSL_CERT_FILE, NODE_EXTRA_CA_CERTS } = process.env
  const bundles = [SSL_CERT_FILE ?? SYSTEM_BUNDLES.find(existsSync), NODE_EXTRA_CA_CERTS]
  const found = bundles.flatMap((path) => (path && existsSync(path) ? readFileSync(path, 'utf8') : []))
  return [...rootCertificates, ...found]
}
