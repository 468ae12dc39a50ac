import { readFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { headline } from '#server/diagnostics/format.js'
import { LOCAL_PORTS } from '../deploy/image.js'
import { BIN, launch, listening } from '../support/cli.js'
import { makeFolder, saveByRename } from '../support/files.js'
import { until } from '../support/wait.js'
import { blocksOf, commandsOf, fits } from './pages.js'
import { expectOutput, runLine } from './shell.js'

const ONLY_READS = /^curl (?!.* -[dFX] )/

/** Follows a page as its reader does: beside a server that the page starts, and that reloads what is saved. */
export class Reader {
  cwd = makeFolder()
  server
  /** The errors of a rejected edit, until the page has shown them. */
  #unshown
  #standIns

  /** `standIns` are pairs of a pattern and a function, for the lines that a test cannot run as they are. */
  constructor(standIns = []) {
    this.#standIns = standIns
  }

  async follow(markdown) {
    for (const { language, title, text } of blocksOf(markdown)) {
      if (language === 'log') {
        this.#readLog(text)
        continue
      }
      this.#expectNoRejection()
      if (language === 'diff')
        await this.#save(title, patched(readFileSync(join(this.cwd, title), 'utf8'), text))
      else if (title) await this.#save(title, text)
      else if (language === 'sh') for (const line of linesOf(text)) await this.#type(line)
      else if (language === 'console') for (const entry of commandsOf(text)) await this.#ask(entry)
      else throw new Error(`This block is neither saved nor run:\n${text}`)
    }
    this.#expectNoRejection()
  }

  /** Runs a `waybill` command that serves, in place of the one before. */
  async start(args, { cwd = this.cwd, env } = {}) {
    this.server?.child.kill()
    await this.server?.exit
    const options = { cwd, env: { ...env, ...LOCAL_PORTS } }
    this.server = await listening(launch(process.execPath, [BIN, ...args], options))
  }

  async #type(line) {
    const [program, ...args] = line.split(' ')
    const [pattern, standIn] = this.#standIns.find(([pattern]) => pattern.test(line)) ?? []
    if (standIn) {
      await standIn(this, pattern.exec(line).groups)
    } else if (program === 'cd') {
      this.cwd = resolve(this.cwd, args[0])
    } else if (program === 'waybill' && args[0] === 'dev') {
      await this.start(args)
    } else {
      const { code, output } = await runLine(line, { cwd: this.cwd })
      if (code !== 0) throw new Error(`$ ${line}\nexited ${code}:\n${output}`)
    }
  }

  async #ask({ command, expected }) {
    const where = { cwd: this.cwd, port: new URL(this.server.url).port }
    let output
    // What a command wrote, such as `make:auth`, may not be live yet. A reader would ask again.
    await until(async () => {
      output = (await runLine(command, where)).output
      return fits(output, expected) || !ONLY_READS.test(command)
    }).catch((error) => {
      if (output === undefined) throw error
    })
    expectOutput(command, output, expected)
  }

  /** Writes a file, and waits until the server has taken or rejected it. */
  async #save(name, text) {
    const isWatched = this.server !== undefined && !name.startsWith('migrations/')
    if (!isWatched) return saveByRename(this.cwd, name, text)

    const before = await this.#status()
    saveByRename(this.cwd, name, text)
    const { errors } = await until(async () => {
      const now = await this.#status()
      return (now.hash !== before.hash || now.errors !== before.errors) && now
    })
    this.#unshown = errors
  }

  async #status() {
    const { release, rejected } = (await this.server.admin.get('/status')).json
    const errors = rejected?.diagnostics.filter(({ severity }) => severity === 'error')
    return { hash: release.hash, errors: errors?.map(headline).join('\n') }
  }

  #readLog(expected) {
    expectOutput('the log', this.#unshown ?? 'no rejection', expected)
    this.#unshown = undefined
  }

  #expectNoRejection() {
    if (this.#unshown)
      throw new Error(`An edit was rejected, and the page does not say so:\n${this.#unshown}`)
  }
}

/** The commands of an `sh` block, without comments, and with single spaces. */
export function linesOf(text) {
  return text
    .replaceAll('\\\n', '')
    .split(/\n|&&/)
    .map((line) => line.replace(/ #.*/, '').trim().replace(/ +/g, ' '))
    .filter(Boolean)
}

/** Applies a `diff` block, whose old lines must stand in the file exactly once. */
function patched(content, diff) {
  const without = (sign) =>
    diff
      .split(/(?<=\n)/)
      .filter((line) => !line.startsWith(sign))
      .map((line) => line.slice(1))
      .join('')
  const parts = content.split(without('+'))
  if (parts.length !== 2) throw new Error(`This change has no single place in its file:\n${diff}`)
  return parts.join(without('-'))
}
