import type { TlsSettings } from './tls-settings.js'

const WAYS_OUT =
  "add `sslrootcert=FILE` to DATABASE_URL with the provider's CA certificate, and `sslmode=verify-ca` if " +
  'only the host name differs; `sslmode=no-verify` encrypts without knowing who answers'

/** What a connection over TLS checks. */
export interface TlsChoice {
  files: TlsSettings['files']
  checksAuthority: boolean
  checksHost: boolean
}

/** How one driver connects, and how its server turns a way of connecting down. */
export interface Connector<Connection> {
  /** In plain text without a choice. */
  connect(tls: TlsChoice | undefined): Promise<Connection>
  hasNoTls(error: Error): boolean
  /** The server may take the same client over the other kind of connection. */
  refusesThisWay(error: Error): boolean
}

/** Connects as the settings ask. A certificate that is refused is never a reason to try with less. */
export async function connectWith<Connection>(
  { mode, files }: TlsSettings,
  { connect, hasNoTls, refusesThisWay }: Connector<Connection>,
): Promise<Connection> {
  const isOptional = mode === 'allow' || mode === 'prefer'
  const checksHost = mode === 'verify-full'
  const checksAuthority = checksHost || mode === 'verify-ca' || (isOptional && files.ca !== undefined)
  const secure = (): Promise<Connection> =>
    connect({ files, checksAuthority, checksHost }).catch((error: Error) => {
      if (checksAuthority && /certificate/i.test(error.message)) error.message += `; ${WAYS_OUT}`
      throw error
    })

  if (mode === 'disable') return connect(undefined)
  if (mode === 'allow') {
    return connect(undefined).catch((refusal: Error) => {
      if (!refusesThisWay(refusal)) throw refusal
      return secure().catch((error: Error) => Promise.reject(hasNoTls(error) ? refusal : error))
    })
  }
  return secure().catch((error: Error) => {
    // Where plain text fails too, it is the first refusal that tells of a wrong password.
    if (isOptional && refusesThisWay(error)) return connect(undefined).catch(() => Promise.reject(error))
    if (isOptional && (hasNoTls(error) || (!checksAuthority && isFailedHandshake(error)))) {
      return connect(undefined)
    }
    if (hasNoTls(error)) error.message = 'DATABASE_URL asks for TLS, and the server offers none'
    throw error
  })
}

/** As with a server whose version of TLS is too old for Node. */
function isFailedHandshake(error: Error): boolean {
  return /^(ERR_SSL_|HANDSHAKE_SSL_ERROR$|EPROTO$|ECONNRESET$)/.test(
    String((error as NodeJS.ErrnoException).code),
  )
}
