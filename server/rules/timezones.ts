import type { RuleKind } from './kind.js'
import { unknownOption } from './options.js'

const REGIONS = [
  'africa',
  'america',
  'antarctica',
  'arctic',
  'asia',
  'atlantic',
  'australia',
  'europe',
  'indian',
  'pacific',
  'utc',
]

/** Node lists some zones under a former name, which browsers send too, so both names count. */
const RENAMED = [
  ['Africa/Asmera', 'Africa/Asmara'],
  ['America/Buenos_Aires', 'America/Argentina/Buenos_Aires'],
  ['America/Catamarca', 'America/Argentina/Catamarca'],
  ['America/Coral_Harbour', 'America/Atikokan'],
  ['America/Cordoba', 'America/Argentina/Cordoba'],
  ['America/Godthab', 'America/Nuuk'],
  ['America/Indianapolis', 'America/Indiana/Indianapolis'],
  ['America/Jujuy', 'America/Argentina/Jujuy'],
  ['America/Louisville', 'America/Kentucky/Louisville'],
  ['America/Mendoza', 'America/Argentina/Mendoza'],
  ['Asia/Calcutta', 'Asia/Kolkata'],
  ['Asia/Katmandu', 'Asia/Kathmandu'],
  ['Asia/Rangoon', 'Asia/Yangon'],
  ['Asia/Saigon', 'Asia/Ho_Chi_Minh'],
  ['Atlantic/Faeroe', 'Atlantic/Faroe'],
  ['Europe/Kiev', 'Europe/Kyiv'],
  ['Pacific/Enderbury', 'Pacific/Kanton'],
  ['Pacific/Ponape', 'Pacific/Pohnpei'],
  ['Pacific/Truk', 'Pacific/Chuuk'],
]

export const timezone: RuleKind = {
  checks: ['string'],
  takes: [0, 2],
  example: 'timezone:per_country,US',
  trims: true,

  problem(args) {
    const [group, country] = optionsOf(args)
    if (group === 'per_country') {
      return zonesOfCountry(country).length > 0
        ? undefined
        : { why: '`per_country` takes the code of a country, such as `US`' }
    }
    if (country !== '') return { why: 'only `per_country` takes a second argument' }
    return unknownOption([group], ['all', 'all_with_bc', 'per_country', ...REGIONS])
  },

  check(args) {
    const zones = new Set(zonesOf(args))
    const takesAliases = optionsOf(args)[0] === 'all_with_bc'
    return (text) => zones.has(text as string) || (takesAliases && clockOf(text as string) !== undefined)
  },

  message(args) {
    const [group] = optionsOf(args)
    return group.startsWith('all')
      ? 'must be a time zone, written like Europe/Paris'
      : `must be a time zone of ${args.at(-1)}`
  },

  needsWords: true,
  implies: ['string'],

  isAsStrict(args, old) {
    const [[group], [oldGroup]] = [optionsOf(args), optionsOf(old)]
    if (oldGroup === 'all_with_bc' || group === 'all_with_bc') return oldGroup === 'all_with_bc'
    const [zones, oldZones] = [zonesOf(args), new Set(zonesOf(old))]
    return zones.length > 0 && zones.every((zone) => oldZones.has(zone))
  },
}

function optionsOf([group = 'all', country = '']: string[]): [group: string, country: string] {
  return [group.toLowerCase(), country.toUpperCase()]
}

function zonesOf(args: string[]): string[] {
  const [group, country] = optionsOf(args)
  const listed =
    group === 'per_country' ? zonesOfCountry(country) : [...Intl.supportedValuesOf('timeZone'), 'UTC']
  const zones = listed.flatMap((zone) => RENAMED.find((names) => names.includes(zone)) ?? zone)
  if (group === 'per_country' || group === 'all' || group === 'all_with_bc') return zones
  return zones.filter((zone) => zone.split('/')[0]!.toLowerCase() === group)
}

function zonesOfCountry(code: string): string[] {
  if (!/^[A-Z]{2}$/.test(code)) return []
  // Node 20 has the property, and later versions have the method.
  const locale = new Intl.Locale(`und-${code}`) as { timeZones?: string[]; getTimeZones?(): string[] }
  return locale.getTimeZones?.() ?? locale.timeZones ?? []
}

const ZONE_NAME = /^[A-Z][\w+-]{1,30}(\/[A-Z][\w+-]{1,30}){0,2}$/

/** By name in lower case, since `Intl` takes any. They are slow to make, and there are some hundreds at most. */
const clocks = new Map<string, Intl.DateTimeFormat>()

/** Tells the offset of a zone. Nothing for a name that is neither a zone's nor an alias. */
export function clockOf(timeZone: string): Intl.DateTimeFormat | undefined {
  if (!ZONE_NAME.test(timeZone)) return undefined
  const key = timeZone.toLowerCase()
  try {
    if (!clocks.has(key)) {
      clocks.set(key, new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' }))
    }
    return clocks.get(key)
  } catch {
    return undefined
  }
}
