import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { startUpstream } from '../proxy/upstream.js'
import { startApp } from '../support/app.js'
import { folderWith, writeFiles } from '../support/files.js'
import { blocksOf, commandsOf } from './pages.js'
import { expectOutput, runLine } from './shell.js'

/** What the examples import, as if the reader had installed it. */
const PACKAGES = [
  'waybill',
  'koa',
  'koa-helmet',
  'koa-session',
  'koa-passport',
  'passport-local',
  '@sentry/node',
]

/**
 * Follows a page from top to bottom: a titled block is saved, and a `console` block is run against the
 * files so far. No version of a file is replaced, or left at the end, without having been loaded.
 */
export async function runPage(markdown) {
  const dir = folderWith(PACKAGES)

  // The service that the page on proxying stands in front of.
  const settings = markdown.includes('BILLING_A') ? { BILLING_A: (await startUpstream()).url } : {}
  const untried = new Set()
  let app
  const load = async () => {
    // A page may show code alone.
    const hasManifest = ['manifests', 'routes.yaml'].some((name) => existsSync(join(dir, name)))
    if (!hasManifest) writeFiles(dir, { 'manifests/routes.yaml': 'routes: [{ get: /, respond: {} }]' })
    app ??= await startApp(undefined, { dir, migrate: true, env: settings })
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
        const port = command.startsWith('curl') ? await load() : ''
        const { output } = await runLine(command, { cwd: dir, port })
        expectOutput(command, output, expected)
        // These let a page show a mistake on purpose, or manifests without their code.
        if (/^waybill (check|diff)\b/.test(command)) untried.clear()
      }
    }
  }
  if (untried.size > 0) await load()
}
