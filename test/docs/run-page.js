import { cpSync, mkdirSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { startApp } from '../support/app.js'
import { BIN, run } from '../support/cli.js'
import { makeFolder, ROOT, writeFiles } from '../support/files.js'
import { blocksOf, commandsOf, fits } from './pages.js'

/** What the examples import, as if the reader had installed it. */
const PACKAGES = { waybill: '.', koa: 'node_modules/koa', 'koa-helmet': 'node_modules/koa-helmet' }

// A shell, so that quoting works as it does for a reader. Whatever host a line names, curl reaches the app.
const PRELUDE = `
  exec 2>&1
  curl() { command curl -q -sS --noproxy '*' --connect-to "::127.0.0.1:$APP_PORT" "$@"; }
  node() { "$NODE" "$@"; }
  waybill() { node "$BIN" "$@"; }
`

/**
 * Follows a page from top to bottom: a titled block is saved, and a `console` block is run against the
 * files so far. No version of a file is replaced, or left at the end, without having been loaded.
 */
export async function runPage(markdown, { startWith = [] } = {}) {
  const dir = makeFolder()
  mkdirSync(join(dir, 'node_modules'))
  for (const [name, path] of Object.entries(PACKAGES))
    symlinkSync(join(ROOT, path), join(dir, 'node_modules', name))
  for (const folder of startWith) cpSync(join(ROOT, folder), join(dir, folder), { recursive: true })

  const untried = new Set()
  let app
  const load = async () => {
    app ??= await startApp(undefined, { dir, migrate: true })
    untried.clear()
    return new URL(app.url).port
  }

  for (const { language, title, text } of blocksOf(markdown)) {
    if (title) {
      if (untried.has(title)) await load()
      await app?.waybill.close()
      app = undefined
      writeFiles(dir, { [title]: text })
      untried.add(title)
    } else if (language === 'console') {
      for (const { command, expected } of commandsOf(text)) {
        if (!/^(curl|waybill|node) /.test(command)) throw new Error(`This cannot be run: ${command}`)
        const env = { NODE: process.execPath, BIN, APP_PORT: command.startsWith('curl') ? await load() : '' }
        const { output } = await run('sh', ['-c', PRELUDE + command], { cwd: dir, env })
        if (!fits(output, expected))
          throw new Error(`$ ${command}\nprinted\n${output}\ninstead of\n${expected}`)
        // These let a page show a mistake on purpose, or manifests without their code.
        if (/^waybill (check|diff)\b/.test(command)) untried.clear()
      }
    }
  }
  if (untried.size > 0) await load()
}
