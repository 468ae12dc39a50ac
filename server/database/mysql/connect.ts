import { connect, isIP, type Socket } from 'node:net'
import type { Knex } from 'knex'
import type { Connection, ConnectionOptions } from 'mysql2'
import { clientClass } from '../client.js'
import { connectWith, type TlsChoice } from '../tls-attempts.js'
import { readTlsSettings, splitUrl, type TlsSettings } from '../tls-settings.js'
import { mysqlErrors, numberOf } from './errors.js'

const HANDSHAKE_VERSION = 10
const OFFERS_TLS = 0x800
/** The server requires TLS, or access is denied, as it is to a user that is declared with `REQUIRE SSL`. */
const MAY_WANT_TLS = [3159, 1045]
/** The driver's own forms of `ssl`: Node's options as JSON, or the name of a bundled authority. */
const DRIVERS_SSL = /^(\{|Amazon RDS$)/

/** knex's client for a URL, and the part of the URL that is left to the driver. */
export function connectorFor(url: string, dir: string): { client: typeof Knex.Client; uri: string } {
  const { rest, parameters } = splitUrl(url)
  const uri = rest.replace('@/', '@localhost/').replace(/([?&])(socket|unix_socket)=/, '$1socketPath=')
  const ownSsl = DRIVERS_SSL.test(parameters.get('ssl') ?? '') ? parseSsl(parameters.get('ssl')!) : undefined
  const isUnixSocket = /[?&]socketPath=/.test(uri)
  const settingsOf = (given: Map<string, string>): TlsSettings =>
    readTlsSettings(given, { dir, requireVerifies: false, isUnixSocket })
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
          const stream = choice && !isUnixSocket ? socketOpener(tls) : undefined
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

/** Opens the socket for the driver, which is given the settings of that one connection. */
function socketOpener({ mode }: TlsSettings): (connection: { config: ConnectionOptions }) => Socket {
  return ({ config }) => {
    const { host, port, keepAliveInitialDelay } = config
    const socket = connect({ host, port: port!, noDelay: true, keepAlive: true, keepAliveInitialDelay })
    // The driver would hang up on a server without TLS, and a server blocks a host that does so a hundred times.
    socket.once('data', (greeting: Buffer) => {
      if (mode === 'prefer' && lacksTls(greeting)) config.ssl = undefined
    })
    // For a host that is an address, the driver would hold the certificate against the name `localhost`.
    return isIP(host!) ? Object.assign(socket, { _host: host }) : socket
  }
}

/** After a header of four bytes comes the protocol's version, then the server's as text, and 13 bytes later its flags. */
function lacksTls(greeting: Buffer): boolean {
  const flagsAt = greeting.indexOf(0, 5) + 14
  const isWhole = greeting[4] === HANDSHAKE_VERSION && greeting.length === 4 + greeting.readUIntLE(0, 3)
  return isWhole && (greeting.readUInt16LE(flagsAt) & OFFERS_TLS) === 0
}
