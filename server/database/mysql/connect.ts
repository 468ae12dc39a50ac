import { connect, isIP } from 'node:net'
import type { Knex } from 'knex'
import type { Connection } from 'mysql2'
import { clientClass } from '../client.js'
import { connectWith, type TlsChoice } from '../tls-attempts.js'
import { readTlsSettings, splitUrl, type TlsSettings } from '../tls-settings.js'
import { mysqlErrors, numberOf } from './errors.js'

const USUAL_PORT = 3306
/** The server requires TLS, or access is denied, as it is to a user that is declared with `REQUIRE SSL`. */
const MAY_WANT_TLS = [3159, 1045]
/** The driver's own forms of `ssl`: Node's options as JSON, or the name of a bundled authority. */
const DRIVERS_SSL = /^(\{|Amazon RDS$)/

/** knex's client for a URL, and the part of the URL that is left to the driver. */
export function connectorFor(url: string, dir: string): { client: typeof Knex.Client; uri: string } {
  const { rest, parameters } = splitUrl(url)
  const uri = rest.replace('@/', '@localhost/').replace(/([?&])(socket|unix_socket)=/, '$1socketPath=')
  const ownSsl = DRIVERS_SSL.test(parameters.get('ssl') ?? '') ? parseSsl(parameters.get('ssl')!) : undefined
  const settingsOf = (given: Map<string, string>): TlsSettings =>
    readTlsSettings(given, { dir, requireVerifies: false })
  // Where other parameters ask for checks, the driver's own options cannot turn them off.
  const others = settingsOf(new Map([...parameters].filter(([name]) => name !== 'ssl')))
  const isOverruled = typeof ownSsl === 'object' && others.mode.startsWith('verify')
  const tls = isOverruled ? others : settingsOf(parameters)
  const sslFor = (choice: TlsChoice): unknown => {
    if (isOverruled) return { ...ownSsl, ...sslOptionsOf(choice) }
    return ownSsl ?? sslOptionsOf(choice)
  }

  class Client extends clientClass('mysql2', mysqlErrors) {
    override acquireRawConnection(): Promise<Connection> {
      return connectWith(tls, {
        connect: (choice) => {
          const ssl = choice && sslFor(choice)
          const stream = choice?.checksHost ? streamNamedAfterAddress(new URL(uri)) : undefined
          this.connectionSettings = { ...this.connectionSettings, ssl, stream }
          return super.acquireRawConnection()
        },
        hasNoTls: (error) => (error as NodeJS.ErrnoException).code === 'HANDSHAKE_NO_SSL_SUPPORT',
        refusesThisWay: (error) => MAY_WANT_TLS.includes(numberOf(error)),
      })
    }
  }
  return { client: Client as unknown as typeof Knex.Client, uri }
}

function parseSsl(text: string): unknown {
  try {
    return text.startsWith('{') ? JSON.parse(text) : text
  } catch {
    throw new Error('`ssl` in DATABASE_URL is not valid JSON; write `ssl=true`')
  }
}

function sslOptionsOf({ files, checksAuthority, checksHost }: TlsChoice): object {
  return { ...files, rejectUnauthorized: checksAuthority, verifyIdentity: checksHost }
}

/** For a host that is an address, the driver would hold the certificate against the name `localhost`. */
function streamNamedAfterAddress({ hostname, port, searchParams }: URL): (() => unknown) | undefined {
  const host = hostname.replace(/^\[|\]$/g, '')
  if (!isIP(host) || searchParams.has('socketPath')) return undefined
  const options = { host, port: Number(port) || USUAL_PORT, noDelay: true, keepAlive: true }
  return () => Object.assign(connect(options), { _host: host })
}
