import { createWaybill, LoadError } from 'waybill'
import { makeFolder, writeFiles } from './files.js'
import { afterTest } from './hooks.js'
import { clientFor } from './http.js'

/** Serves an app from a temporary folder, in this process, for one test. */
export async function startApp(files, options = {}) {
  const dir = options.dir ?? makeFolder(files)
  const logs = []
  const record = (level) => (fields, msg) => logs.push({ level, msg, ...fields })
  const logger = Object.fromEntries(['debug', 'info', 'warn', 'error'].map((level) => [level, record(level)]))
  const env = { DATABASE_URL: '', REDIS_URL: '', ...options.env }
  const waybill = await createWaybill({ watch: false, logger, ...options, env, dir })
  afterTest(() => waybill.close())
  const server = await waybill.listen(0)
  return {
    ...clientFor(`http://127.0.0.1:${server.address().port}`),
    dir,
    logs,
    waybill,
    events: (event) => logs.filter((line) => line.event === event),
    /** Writes files and reloads. */
    edit(changes) {
      writeFiles(dir, changes)
      return waybill.reload()
    },
  }
}

/** The errors that keep an app from starting. */
export async function problemsOf(files, options) {
  const outcome = await startApp(files, options).catch((error) => error)
  if (outcome instanceof LoadError) return outcome.diagnostics.filter(({ severity }) => severity === 'error')
  throw outcome instanceof Error ? outcome : new Error('The app started')
}

/** The one error that keeps an app from starting, as `file:line:column CODE message; hint`. */
export async function problemOf(files, options) {
  const lines = (await problemsOf(files, options)).map(
    ({ file, line, column, code, message, hint }) =>
      `${file}:${line}:${column} ${code} ${message}${hint ? `; ${hint}` : ''}`,
  )
  if (lines.length !== 1) throw new Error(`Expected one problem, got:\n${lines.join('\n')}`)
  return lines[0]
}
