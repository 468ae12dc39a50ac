import { execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { chmodSync, existsSync, readdirSync } from 'node:fs'
import { connect, createServer } from 'node:net'
import { delimiter, join } from 'node:path'
import { launch, run } from './cli.js'
import { makeFolder, writeFiles } from './files.js'
import { afterTest } from './hooks.js'
import { until } from './wait.js'

const DEBIAN_POSTGRES = '/usr/lib/postgresql'
/** These servers refuse to run as root. */
const AS_NOBODY = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : {}

/** Debian keeps servers out of an ordinary user's PATH. */
export function findProgram(name) {
  const versions = existsSync(DEBIAN_POSTGRES) ? readdirSync(DEBIAN_POSTGRES) : []
  const folders = [
    ...process.env.PATH.split(delimiter),
    '/usr/sbin',
    ...versions.map((it) => join(DEBIAN_POSTGRES, it, 'bin')),
  ]
  return folders.map((folder) => join(folder, name)).find(existsSync)
}

/** Below the ports that the system hands out, with a block for each of mocha's jobs. */
const BLOCK = { first: 12_000 + 1000 * (Number(process.env.MOCHA_WORKER_ID ?? 0) % 20), size: 1000 }
let portsTried = process.pid

/** A port on which nothing listens, and which no other test will be given. */
export async function freePort() {
  for (;;) {
    const port = BLOCK.first + (portsTried++ % BLOCK.size)
    const probe = createServer().listen(port, '127.0.0.1')
    try {
      await once(probe, 'listening')
    } catch (error) {
      if (error.code === 'EADDRINUSE') continue
      throw error
    }
    await once(probe.close(), 'close')
    return port
  }
}

/** It sends no request, since one that comes just as workers stop accepting is reset only at the exit. */
export async function isRefused(url) {
  const { hostname, port } = new URL(url)
  const socket = connect(Number(port), hostname)
  const outcome = await once(socket, 'connect').catch((error) => error)
  socket.destroy()
  return outcome.code === 'ECONNREFUSED'
}

export function serverFolder(files) {
  const dir = makeFolder(files)
  chmodSync(dir, 0o777)
  return dir
}

async function setUp(name, args) {
  const { code, output } = await run(findProgram(name), args, { ...AS_NOBODY, cwd: '/' })
  if (code !== 0) throw new Error(`${name} failed:\n${output}`)
}

/** `isUp` is what the server writes once it takes connections. */
async function start(name, args, isUp, stopSignal = 'SIGKILL') {
  const server = launch(findProgram(name), args, { ...AS_NOBODY, cwd: '/' })
  afterTest(async () => {
    server.child.kill(stopSignal)
    await server.exit
  })
  await until(() => {
    if (server.ended) throw new Error(`${name} ended:\n${server.stdout}${server.stderr}`)
    return isUp.test(server.stderr)
  })
}

/** PgBouncer in transaction mode, in front of a database. Gives the URL that leads through it. */
export async function startPgBouncer(databaseUrl, { poolSize }) {
  const { hostname, port, username, password, pathname } = new URL(databaseUrl)
  const listenPort = await freePort()
  const dir = serverFolder({
    'pgbouncer.ini': `
      [databases]
      ${pathname.slice(1)} = host=${hostname} port=${port || 5432} user=${username} ${password && `password=${password}`}
      [pgbouncer]
      listen_addr = 127.0.0.1
      listen_port = ${listenPort}
      unix_socket_dir =
      auth_type = any
      pool_mode = transaction
      default_pool_size = ${poolSize}
      server_round_robin = 1
    `,
  })
  await start('pgbouncer', [join(dir, 'pgbouncer.ini')], /process up/)
  return Object.assign(new URL(databaseUrl), { host: `127.0.0.1:${listenPort}` }).href
}

/** nginx with these files. `servers` is given the `listen` line and the folder, and gives the `server` blocks. */
export async function startNginx(files, servers) {
  const [dir, port] = [serverFolder(files), await freePort()]
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (name) => `${name}_temp_path ${dir}/${name};`,
  )
  writeFiles(dir, {
    'nginx.conf': `daemon off; master_process off; pid ${dir}/pid; error_log stderr notice; events {}
      http { access_log off; log_not_found off; ${temporary.join(' ')} ${servers(`listen 127.0.0.1:${port};`, dir)} }`,
  })
  await start('nginx', ['-p', dir, '-c', 'nginx.conf', '-e', 'stderr'], /getrlimit/)
  return `http://127.0.0.1:${port}`
}

/** An authority, and a certificate from it for the address 127.0.0.1 alone. */
export function makeCertificates(dir) {
  const openssl = (line) =>
    execFileSync('openssl', line.split(' '), { cwd: dir, stdio: 'pipe', ...AS_NOBODY })
  const newKey = '-x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2'
  for (const name of ['ca', 'other-ca'])
    openssl(`req ${newKey} -keyout ${name}.key -out ${name}.pem -subj /CN=${name}`)
  openssl(
    `req ${newKey} -CA ca.pem -CAkey ca.key -keyout server.key -out server.pem -subj /CN=db -addext subjectAltName=IP:127.0.0.1`,
  )
  return {
    ca: join(dir, 'ca.pem'),
    otherCa: join(dir, 'other-ca.pem'),
    cert: join(dir, 'server.pem'),
    key: join(dir, 'server.key'),
  }
}

/** A PostgreSQL of its own with TLS. Its database `template1` takes nothing else. */
export async function startTlsPostgres() {
  const [dir, port] = [serverFolder(), await freePort()]
  const { cert, key, ...authorities } = makeCertificates(dir)
  const data = join(dir, 'data')
  await setUp('initdb', ['--no-sync', '-U', 'app', data])
  writeFiles(data, { 'pg_hba.conf': 'hostssl all all all trust\nhost postgres all all trust\n' })
  const settings = {
    port,
    listen_addresses: '127.0.0.1',
    unix_socket_directories: '',
    ssl: 'on',
    ssl_cert_file: cert,
    ssl_key_file: key,
    lc_messages: 'C',
  }
  const flags = Object.entries(settings).map(([name, value]) => `--${name}=${value}`)
  await start('postgres', ['-D', data, ...flags], /ready to accept/, 'SIGQUIT')
  return { port, ...authorities }
}

/** A MariaDB of its own with TLS and a Unix socket. Its user `root` has no password. */
export async function startTlsMariaDb(...flags) {
  const [dir, port] = [serverFolder(), await freePort()]
  const { cert, key, ...authorities } = makeCertificates(dir)
  const socket = join(dir, 'mysql.sock')
  const common = ['--no-defaults', `--datadir=${dir}/data`, '--innodb-log-file-size=4M']
  await setUp('mariadb-install-db', [...common, '--auth-root-authentication-method=normal', '--skip-test-db'])
  const places = [`--port=${port}`, `--socket=${socket}`, `--ssl-cert=${cert}`, `--ssl-key=${key}`]
  await start(
    'mariadbd',
    [...common, '--bind-address=127.0.0.1', ...places, ...flags],
    /ready for connections/,
  )
  return { port, socket, ...authorities }
}

/** Sends bytes as they are, and gives all that comes back before the connection closes. */
export function exchangeRaw(url, bytes) {
  const { hostname, port } = new URL(url)
  return new Promise((resolve) => {
    let received = ''
    const socket = connect(Number(port), hostname)
      .setEncoding('latin1')
      .setTimeout(60_000, () => socket.destroy())
    socket
      .on('data', (text) => (received += text))
      .on('error', () => {})
      .on('close', () => resolve(received))
    socket.write(bytes, 'latin1')
  })
}
