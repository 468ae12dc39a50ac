import { randomUUID } from 'node:crypto'
import { expect } from 'chai'
import { startApp } from '../support/app.js'
import { waybill } from '../support/cli.js'
import { connectTo, scratchDatabase, scriptApp } from '../support/databases.js'
import { makeFolder } from '../support/files.js'
import { afterTest } from '../support/hooks.js'
import { describeWithPrograms, describeWithVariable } from '../support/needs.js'
import { proxyTo } from '../support/proxy.js'
import { startTlsMariaDb, startTlsPostgres } from '../support/servers.js'

const REFUSED = /certificate.*sslrootcert=FILE.*sslmode=no-verify/s
const run = `async ({ db }) => {
  if (db.client.dialect === 'mysql') return (await db.raw("show status like 'Ssl_cipher'"))[0][0].Value ? 'TLS' : 'plain'
  return (await db.raw('select ssl from pg_stat_ssl where pid = pg_backend_pid()')).rows[0].ssl ? 'TLS' : 'plain'
}`

/** `TLS`, `plain`, or why there is no connection. */
async function connectionTo(DATABASE_URL) {
  const app = await startApp(scriptApp({ run }), { env: { DATABASE_URL } })
  const { status, text } = await app.get('/run')
  await app.waybill.close()
  return status === 200 ? text : app.logs.at(-1).err.message
}

async function expectConnections(cases) {
  for (const [url, expected] of Object.entries(cases))
    expect(await connectionTo(url), url).to.match(
      typeof expected === 'string' ? new RegExp(`^${expected}$`) : expected,
    )
}

const isGreeting = (bytes) => bytes[3] === 0 && bytes[4] === 10

/** Makes a client believe that the server has no TLS, whatever it has. */
const WITHOUT_TLS = {
  postgres: (bytes) => (bytes.toString() === 'S' ? Buffer.from('N') : bytes),
  mysql(bytes) {
    if (isGreeting(bytes)) bytes[bytes.indexOf(0, 5) + 15] &= ~0x08
    return bytes
  },
}

describeWithVariable('TEST_POSTGRES_URL', 'a PostgreSQL URL', (server) => {
  it('falls back to plain text only where psql does', async () => {
    const { url } = await proxyTo(server, 5432, WITHOUT_TLS.postgres)
    const asking = [
      'sslmode=require',
      'ssl=true',
      'ssl=require',
      'sslMode=REQUIRED',
      'requiressl=1',
      'sslrootcert=system',
      'ssl=true&sslmode=disable',
      'sslmode=require&sslmode=disable',
      'channel_binding=require',
    ]
    await expectConnections({
      [url]: 'plain',
      [`${url}?sslmode=prefer`]: 'plain',
      [`${url}?sslmode=allow`]: 'plain',
      [`${url}?ssl=false`]: 'plain',
      ...Object.fromEntries(
        asking.map((query) => [`${url}?${query}`, /asks for TLS, and the server offers none/]),
      ),
    })
  })

  it('without a mode does without TLS where the handshake fails', async () => {
    const isHandshake = (bytes) => bytes[0] === 22 && bytes[1] === 3
    const refusal = Buffer.from([21, 3, 3, 0, 2, 2, 70])
    const { url } = await proxyTo(server, 5432, (bytes) => (isHandshake(bytes) ? refusal : bytes))
    await expectConnections({ [url]: 'plain' })
  })

  it('takes PGSSLMODE if it states no mode itself', async () => {
    const { url } = await proxyTo(server, 5432, WITHOUT_TLS.postgres)
    const env = { DATABASE_URL: `${url}?sslcompression=0`, PGSSLMODE: 'require' }
    expect((await waybill(['migrate:status', makeFolder()], { env })).output).to.include('asks for TLS')
  })

  describeWithPrograms(['initdb', 'postgres', 'openssl'], 'for a server with TLS', () => {
    it('checks the certificate as far as it is asked to', async () => {
      const { port, ca, otherCa } = await startTlsPostgres()
      const [url, byName] = ['127.0.0.1', 'localhost'].map(
        (host) => `postgres://app@${host}:${port}/postgres`,
      )
      await expectConnections({
        [url]: 'TLS',
        [`${url}?sslmode=allow`]: 'plain',
        [url.replace(/postgres$/, 'template1')]: 'TLS',
        [`${url}?sslmode=prefer`]: 'TLS',
        [`${url}?sslmode=no-verify`]: 'TLS',
        [`${url}?sslmode=require&uselibpqcompat=true`]: 'TLS',
        [`${url}?sslmode=require`]: REFUSED,
        [`${url}?sslrootcert=system`]: REFUSED,
        [`${url}?sslmode=prefer&sslrootcert=${otherCa}`]: REFUSED,
        [`${url}?sslmode=verify-ca&sslrootcert=${otherCa}`]: REFUSED,
        [`${url}?sslmode=verify-full&sslrootcert=${ca}&channel_binding=require`]: 'TLS',
        [`${byName}?sslmode=verify-full&sslrootcert=${ca}`]: REFUSED,
        [`${byName}?sslmode=verify-ca&sslrootcert=${ca}`]: 'TLS',
        [`${url}?sslrootcert=missing.pem`]: /`sslrootcert` names in DATABASE_URL cannot be read/,
      })
      const env = { DATABASE_URL: `${url}?sslrootcert=system`, SSL_CERT_FILE: ca }
      expect((await waybill(['migrate:status', makeFolder()], { env })).output).to.equal('no migrations\n')
    })
  })
})

describeWithVariable('TEST_MYSQL_URL', 'a MySQL URL', (server) => {
  it('never connects in plain text if it asks for TLS, in any spelling', async () => {
    const proxy = await proxyTo(server, 3306, WITHOUT_TLS.mysql)
    const asking = [
      ...[
        'ssl-mode=REQUIRED',
        'ssl_mode=verify_identity',
        'sslMode=VERIFY_CA',
        'sslmode=require',
        'ssl-mode=REQUIRD',
      ],
      ...[
        'ssl=true',
        'ssl=1',
        'ssl={"rejectUnauthorized":true}',
        'ssl=Amazon%20RDS',
        'tls=true',
        'tls=skip-verify',
      ],
      ...[
        'sslaccept=strict',
        'useSSL=true',
        'requireSSL=true&ssl-mode=preferred',
        'ssl_verify_cert=true',
        'tlsVersion=1.3',
      ],
    ]
    await expectConnections(
      Object.fromEntries(asking.map((query) => [`${proxy.url}?${query}`, /asks for TLS/])),
    )
    expect(proxy.sent).to.not.include('select')
    // MySQL takes a password in plain text only from a user who has logged in over TLS since its start.
    await connectionTo(server)
    await expectConnections({
      [`${proxy.url}?ssl-mode=PREFERRED`]: 'plain',
      [`${proxy.url}?ssl-mode=DISABLED`]: 'plain',
    })
  })

  it('without a mode hangs up on no server that lacks TLS', async () => {
    await connectionTo(server)
    let greetings = 0
    const proxy = await proxyTo(server, 3306, (bytes) => {
      greetings += isGreeting(bytes)
      return WITHOUT_TLS.mysql(bytes)
    })
    expect([await connectionTo(proxy.url), greetings]).to.eql(['plain', 1])
  })

  it('logs in a user who never has before, and names a wrong password', async () => {
    const admin = connectTo(server)
    const username = `waybill_${randomUUID().slice(0, 8)}`
    const users = ['%', 'localhost'].map((host) => `'${username}'@'${host}'`)
    afterTest(() => admin.raw(`drop user ${users}`).finally(() => admin.destroy()))
    await admin.raw(`create user ${users.map((user) => `${user} identified by 'right'`)}`)
    const urlWith = (password) =>
      Object.assign(new URL(server), { username, password, pathname: '/information_schema', search: '' }).href
    await expectConnections({ [urlWith('wrong')]: /Access denied/, [urlWith('right')]: /^(TLS|plain)$/ })
  })

  describeWithPrograms(['mariadb-install-db', 'mariadbd', 'openssl'], 'for a server with TLS', () => {
    it('works as hosting providers write it', async () => {
      const { port, socket, ca, otherCa } = await startTlsMariaDb()
      const [url, byName] = ['127.0.0.1', 'localhost'].map(
        (host) => `mysql://root@${host}:${port}/information_schema`,
      )
      await expectConnections({
        [url]: 'TLS',
        [`mysql://root@/information_schema?socketPath=${socket}`]: 'plain',
        [`mysql://root@localhost/information_schema?socket=${encodeURIComponent(socket)}`]: 'plain',
        [`${url}?ssl-mode=REQUIRED`]: 'TLS',
        [`${url}?ssl-mode=PREFERRED`]: 'TLS',
        [`${url}?ssl={"rejectUnauthorized":false}`]: 'TLS',
        [`${url}?useSSL=true&verifyServerCertificate=false`]: 'TLS',
        [`${url}?ssl=true`]: REFUSED,
        [`${url}?ssl={"rejectUnauthorized":true}`]: REFUSED,
        [`${url}?ssl-mode=REQUIRED&ssl-ca=${otherCa}`]: REFUSED,
        [`${url}?ssl=true&ssl-ca=${ca}`]: 'TLS',
        [`${url}?sslaccept=strict&sslcert=${ca}`]: 'TLS',
        [`${byName}?ssl-mode=VERIFY_IDENTITY&ssl-ca=${ca}`]: REFUSED,
        [`${byName}?ssl-mode=VERIFY_CA&ssl-ca=${ca}`]: 'TLS',
      })
    })

    it('is strict, and escapes text rightly, whatever the mode of the server', async () => {
      const { port } = await startTlsMariaDb('--sql-mode=NO_BACKSLASH_ESCAPES')
      const DATABASE_URL = await scratchDatabase(`mysql://root@127.0.0.1:${port}/mysql`)
      const files = scriptApp({
        up: `await knex.raw('create table notes (id serial, code varchar(5), size tinyint) engine = MyISAM')`,
        models: '{ note: { table: notes } }',
        routes: `{ resource: /notes, model: note, only: store, requests: { store: { body: { code: string, size: integer } } } }`,
      })
      const app = await startApp(files, { migrate: true, env: { DATABASE_URL } })
      for (const json of [{ code: '0123456789' }, { size: 300 }]) {
        expect((await app.post('/notes', { json })).status).to.equal(422)
      }
      expect((await app.post('/notes', { json: { code: "a\\'b" } })).json.code).to.equal("a\\'b")
    })

    it('uses TLS unasked where the server takes nothing else', async () => {
      const { port } = await startTlsMariaDb('--require-secure-transport')
      await expectConnections({ [`mysql://root@127.0.0.1:${port}/information_schema`]: 'TLS' })
    })
  })
})
