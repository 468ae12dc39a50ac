// Lets `npm start` and `npm test` work straight after a clone or a pull.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readdirSync, statSync } from 'node:fs'
import { join } from 'node:path'

const SIGN_OF_LIFE_MS = 20_000

const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0
const sources = ['server', 'schemas'].flatMap((folder) =>
  readdirSync(folder, { recursive: true }).map((name) => join(folder, name)),
)

/** Speaks on standard error, since scripts read the server's log from the other stream. */
async function run(command, announcement) {
  const started = Date.now()
  const elapsed = () => `${Math.round((Date.now() - started) / 1000)} s`
  console.error(announcement)
  const timer = setInterval(() => console.error(`Still at work, after ${elapsed()}.`), SIGN_OF_LIFE_MS)
  const [code] = await once(spawn(command, { shell: true, stdio: 'inherit' }), 'exit')
  clearInterval(timer)
  console.error(code === 0 ? `Done in ${elapsed()}.` : `\`${command}\` failed, for the reason above.`)
  process.exitCode = code ?? 1
}

if (modified('node_modules/.package-lock.json') === 0) {
  await run(
    'npm ci --include=dev --no-progress',
    'Installing the dependencies and building Waybill. This happens once, and takes about a minute.\n' +
      'Where the SQLite driver cannot download its binary it is compiled, which takes two to five minutes more\n' +
      'and needs Python, make and a C++ compiler.',
  )
} else if (Math.max(...sources.map(modified)) > modified('dist/server/cli/main.js')) {
  await run(
    'npm run build',
    'Building Waybill, since its source has changed. This takes about half a minute.',
  )
}
