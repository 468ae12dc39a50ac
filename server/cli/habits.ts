// Hints for the commands and flags of other tools.

import type { Command } from 'commander'
import { oneOf } from '../diagnostics/suggest.js'

const use = (command: string): string => `Waybill's spelling is \`waybill ${command}\``
const ROLL_BACK = '`waybill migrate:rollback` undoes the last batch, and `waybill migrate` runs it again'
const SEED = 'insert the rows in a migration: `waybill make:migration NAME`'
const NOTHING_TO_BUILD = 'there is nothing to build or to cache: `waybill serve` runs the files as they are'

const COMMANDS: Record<string, string> = {
  'route:list': use('routes'),
  'routes:list': use('routes'),
  'list:routes': use('routes'),
  list: `${use('--help')} for the commands, and \`waybill routes\` for the routes`,
  start: use('serve'),
  server: use('serve'),
  run: use('dev'),
  watch: use('dev'),
  init: use('new DIR'),
  create: use('new DIR'),
  lint: use('check'),
  validate: use('check'),
  version: use('--version'),
  'make:handler': use('make:controller NAME'),
  'migrate:make': use('make:migration NAME'),
  'migrate:latest': use('migrate'),
  'db:migrate': use('migrate'),
  'db:rollback': use('migrate:rollback'),
  'migrate:fresh': ROLL_BACK,
  'migrate:refresh': ROLL_BACK,
  'migrate:reset': ROLL_BACK,
  'db:seed': SEED,
  'make:seeder': SEED,
  'make:model': 'a model is an entry under `models` in a manifest; `waybill make:migration` makes its table',
  'make:request': 'a request is an entry under `requests` in a manifest',
  'make:test': 'a test is an entry under `tests` in a manifest',
  'make:policy': "write `authorize` on the route, with a condition or a function's name",
  'key:generate': 'set APP_KEY in `.env` to any long random text, such as that of `openssl rand -base64 32`',
  build: NOTHING_TO_BUILD,
  optimize: NOTHING_TO_BUILD,
  'route:cache': NOTHING_TO_BUILD,
  'config:cache': NOTHING_TO_BUILD,
}

/** What a short flag means elsewhere, where several flags or none begin with its letter. */
const SHORT_FLAGS: Record<string, string> = { p: '--port', b: '--host', H: '--host' }

/** Puts a hint in place of Commander's guess, in its errors for this command and those below it. */
export function addHabitHints(command: Command): void {
  command.configureOutput({
    outputError(text, write) {
      const [complaint, kind, word = ''] = /^error: unknown (command|option) '(.*)'/.exec(text) ?? []
      const hint = kind === 'command' ? hintForCommand(word) : hintForFlag(word, command)
      write(hint ? `${complaint}; ${hint}\n` : text)
    },
  })
  command.commands.forEach(addHabitHints)
}

function hintForCommand(name: string): string | undefined {
  return Object.hasOwn(COMMANDS, name) ? COMMANDS[name] : undefined
}

function hintForFlag(written: string, { options, parent }: Command): string | undefined {
  const [, letters] = /^-([a-z]+)/i.exec(written) ?? []
  if (!letters) return undefined
  const flags = [...options, ...(parent?.options ?? [])].flatMap(({ long }) => long ?? [])
  const usual = flags.filter((flag) => flag === SHORT_FLAGS[letters])
  const meant =
    usual.length > 0 ? usual : flags.filter((flag) => flag.startsWith(`--${letters.toLowerCase()}`))
  return meant.length > 0 ? `flags are written out: ${oneOf(meant)}` : undefined
}
