import { availableParallelism } from 'node:os'
import type { Command } from 'commander'
import { oneOf } from '../diagnostics/suggest.js'
import { LOG_LEVELS } from '../log/logger.js'
import type { Environment, Variables } from '../manifest/environment.js'
import { LONGEST_TIMER_MS, parseBoolean, parseDuration } from '../manifest/units.js'
import { parseBasePath } from '../routing/url.js'
import { UsageError } from './usage.js'

interface Kind<T> {
  expected: string
  parse: (text: string) => T | undefined
}

const wholeNumber = (min: number, max: number): Kind<number> => ({
  expected: `a whole number from ${min} to ${max}`,
  parse: (text) =>
    /^\d+$/.test(text) && Number(text) >= min && Number(text) <= max ? Number(text) : undefined,
})
const port = wholeNumber(0, 65535)
const text: Kind<string> = { expected: 'some text', parse: (value) => value || undefined }
const yesOrNo: Kind<boolean> = { expected: 'true or false', parse: parseBoolean }
const duration: Kind<number> = {
  expected: 'a duration such as 500ms, 10s or 1m',
  parse: (value) => {
    const ms = parseDuration(value)
    return ms !== undefined && ms <= LONGEST_TIMER_MS ? ms : undefined
  },
}
const POLL_MS = 250
const poll: Kind<number> = {
  expected: 'true, false or a duration such as 500ms',
  parse: (value) => {
    const isOn = parseBoolean(value)
    if (isOn === undefined) return duration.parse(value)
    return isOn ? POLL_MS : 0
  },
}
const workers: Kind<number> = {
  expected: 'a whole number from 1 to 1024, or auto',
  parse: (value) => (value === 'auto' ? availableParallelism() : wholeNumber(1, 1024).parse(value)),
}
const logLevel = {
  expected: oneOf(LOG_LEVELS),
  parse: (value: string) => LOG_LEVELS.find((level) => level === value.toLowerCase()),
}

const FLAGS = {
  port: { flag: '--port <port>', kind: port, usual: '3000', help: 'the port; 0 takes a free one' },
  host: { flag: '--host <host>', kind: text, usual: '127.0.0.1', help: 'the address to listen on' },
  watch: { flag: '--no-watch', kind: yesOrNo, usual: 'true', help: 'reload on SIGHUP only' },
  poll: {
    flag: '--poll',
    kind: poll,
    usual: 'false',
    help: 'look for changes instead of waiting for events',
  },
  settle: {
    flag: '--settle <duration>',
    kind: duration,
    usual: '1s',
    help: 'the wait for a file that may be half-written',
  },
  policies: { flag: '--policies <file>', kind: text, help: 'further policies, from a file outside the app' },
  stateDir: { flag: '--state-dir <dir>', kind: text, help: 'a folder for the last good releases' },
  migrate: { flag: '--migrate', kind: yesOrNo, usual: 'false', help: 'run pending migrations first' },
  workers: {
    flag: '--workers <count>',
    kind: workers,
    usual: '1',
    help: 'how many processes serve, or auto',
  },
  adminPort: {
    flag: '--admin-port <port>',
    kind: port,
    help: 'the port for probes, metrics and the admin page',
  },
  adminHost: {
    flag: '--admin-host <host>',
    kind: text,
    usual: '127.0.0.1',
    help: 'the address of the admin port',
  },
  adminToken: {
    flag: '--admin-token <token>',
    kind: text,
    help: 'what the admin port asks for beyond loopback',
  },
  trustProxy: {
    flag: '--trust-proxy <hops>',
    kind: wholeNumber(0, 100),
    usual: '0',
    help: 'how many proxies stand in front',
  },
  basePath: {
    flag: '--base-path <path>',
    kind: { expected: 'a path such as /shop', parse: parseBasePath },
    usual: '/',
    help: 'the prefix that a proxy in front strips',
  },
  drainDelay: {
    flag: '--drain-delay <duration>',
    kind: duration,
    usual: '0s',
    help: 'how long to keep serving after SIGTERM',
  },
  shutdownTimeout: {
    flag: '--shutdown-timeout <duration>',
    kind: duration,
    usual: '10s',
    help: 'how long requests then have to finish',
  },
  keepAliveTimeout: {
    flag: '--keep-alive-timeout <duration>',
    kind: duration,
    usual: '75s',
    help: 'how long an idle connection stays open',
  },
  logLevel: { flag: '--log-level <level>', kind: logLevel, usual: 'info', help: LOG_LEVELS.join(', ') },
}

type Flags = typeof FLAGS
export type Settings = {
  [Name in keyof Flags]:
    | NonNullable<ReturnType<Flags[Name]['kind']['parse']>>
    | (Flags[Name] extends { usual: string } ? never : undefined)
}

/** Where a command's defaults are not those of `serve`. */
type Defaults = Partial<Record<keyof Flags, string>>

export const DEV_DEFAULTS: Defaults = { settle: '50ms', migrate: 'true', adminPort: '0' }

function defaultOf(name: keyof Flags, defaults: Defaults): string | undefined {
  const entry = FLAGS[name]
  return defaults[name] ?? ('usual' in entry ? entry.usual : undefined)
}

const NAMES = Object.keys(FLAGS) as (keyof Flags)[]

export function addServeFlags(command: Command, defaults: Defaults = {}): Command {
  for (const name of NAMES) {
    const { flag, help } = FLAGS[name]
    const usual = flag.includes('<') ? defaultOf(name, defaults) : defaults[name]
    command.option(flag, usual === undefined ? help : `${help} (default: ${usual})`)
  }
  return command.addHelpText(
    'after',
    '\nEach flag has a variable: --admin-port is WAYBILL_ADMIN_PORT. PORT works too.',
  )
}

/** A flag wins over its variable, and that over the default. */
export function readSettings(
  given: Record<string, unknown>,
  variables: Variables,
  defaults: Defaults = {},
): Settings {
  const entries = NAMES.map((name) => {
    const { kind } = FLAGS[name]
    const { origin, written } = choiceOf(name, given, variables) ?? { written: defaultOf(name, defaults) }
    const value = written === undefined ? undefined : kind.parse(written.trim())
    if (written === undefined || value !== undefined) return [name, value]
    throw new UsageError(`${origin} must be ${kind.expected}, not \`${written}\``)
  })
  return Object.fromEntries(entries) as Settings
}

/** What the user chose for a setting, and by which flag or variable. Nothing where the default stands. */
export function choiceOf(
  name: keyof Flags,
  given: Record<string, unknown>,
  variables: Variables,
): { origin?: string; written: string | undefined } | undefined {
  const variable = `WAYBILL_${name.replace(/[A-Z]/g, '_$&').toUpperCase()}`
  const isWatch = name === 'watch'
  const candidates = [
    // Commander gives `watch: true` when the flag is absent.
    {
      origin: FLAGS[name].flag.split(' ')[0],
      written: isWatch && given.watch ? undefined : given[name]?.toString(),
    },
    { origin: variable, written: settingIn(variables[variable]) },
    { origin: 'PORT', written: name === 'port' ? settingIn(variables.PORT) : undefined },
    {
      origin: 'WAYBILL_NO_WATCH',
      written: isWatch ? negated(settingIn(variables.WAYBILL_NO_WATCH)) : undefined,
    },
  ]
  return candidates.find(({ written }) => written !== undefined)
}

/** Kubernetes sets `WAYBILL_PORT=tcp://…` for a Service named `waybill`. */
function settingIn(value: string | undefined): string | undefined {
  return value && !/^(tcp|udp|sctp):\/\//.test(value) ? value : undefined
}

function negated(value: string | undefined): string | undefined {
  const flag = value === undefined ? undefined : parseBoolean(value)
  return flag === undefined ? value : String(!flag)
}

/** For a command that takes no other setting of `serve`, and must not fail for one. */
export function basePathOf({ basePath }: { basePath?: string }, environment: Environment): string {
  return readSettings({ basePath }, { WAYBILL_BASE_PATH: environment.get('WAYBILL_BASE_PATH') }).basePath
}
