import { availableParallelism } from 'node:os'
import type { Command } from 'commander'
import { oneOf } from '../diagnostics/suggest.js'
import { LOG_LEVELS } from '../log.js'
import type { Variables } from '../manifest/environment.js'
import { parseBoolean, parseDuration } from '../manifest/units.js'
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
/** Timers cannot count further. */
const LONGEST_MS = 2 ** 31 - 1
const port = wholeNumber(0, 65535)
const text: Kind<string> = { expected: 'some text', parse: (value) => value || undefined }
const yesOrNo: Kind<boolean> = { expected: 'true or false', parse: parseBoolean }
const duration: Kind<number> = {
  expected: 'a duration such as 500ms, 10s or 1m',
  parse: (value) => [parseDuration(value)].find((ms) => ms !== undefined && ms <= LONGEST_MS),
}
const POLL_MS = 250
const poll: Kind<number> = {
  expected: 'true, false or a duration such as 500ms',
  parse: (value) =>
    parseBoolean(value) === undefined ? duration.parse(value) : parseBoolean(value) ? POLL_MS : 0,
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

export function addServeFlags(command: Command): Command {
  for (const entry of Object.values(FLAGS)) {
    const shown = 'usual' in entry && entry.flag.includes('<') ? ` (default: ${entry.usual})` : ''
    command.option(entry.flag, entry.help + shown)
  }
  return command.addHelpText(
    'after',
    '\nEach flag has a variable: --admin-port is WAYBILL_ADMIN_PORT. PORT works too.',
  )
}

/** A flag wins over its variable, and that over the default. */
export function readSettings(given: Record<string, unknown>, variables: Variables): Settings {
  const entries = Object.entries(FLAGS).map(([name, entry]) => {
    const variable = `WAYBILL_${name.replace(/[A-Z]/g, '_$&').toUpperCase()}`
    const isWatch = name === 'watch'
    const candidates: [string, string | undefined][] = [
      // Commander gives `watch: true` when the flag is absent.
      [entry.flag.split(' ')[0]!, isWatch && given.watch ? undefined : given[name]?.toString()],
      [variable, settingIn(variables[variable])],
      ['PORT', name === 'port' ? settingIn(variables.PORT) : undefined],
      ['WAYBILL_NO_WATCH', isWatch ? negated(settingIn(variables.WAYBILL_NO_WATCH)) : undefined],
      ['', 'usual' in entry ? entry.usual : undefined],
    ]
    const [origin, written] = candidates.find(([, value]) => value !== undefined) ?? []
    const value = written === undefined ? undefined : entry.kind.parse(written.trim())
    if (written === undefined || value !== undefined) return [name, value]
    throw new UsageError(`${origin} must be ${entry.kind.expected}, not \`${written}\``)
  })
  return Object.fromEntries(entries) as Settings
}

/** Kubernetes sets `WAYBILL_PORT=tcp://…` for a Service named `waybill`. */
function settingIn(value: string | undefined): string | undefined {
  return value && !/^(tcp|udp|sctp):\/\//.test(value) ? value : undefined
}

function negated(value: string | undefined): string | undefined {
  const flag = value === undefined ? undefined : parseBoolean(value)
  return flag === undefined ? value : String(!flag)
}
