import { parseJson, stringify } from '../json.js'

const LARGEST_BYTES = 1024 * 1024

/** A value as JSON text, so that what is read is a copy, and the same now as on a later request. */
interface Entry {
  json: string
  /** It is gone once another request has had the session. */
  isFlash: boolean
}

export type Entries = Map<string, Entry>

/** What one request did, by key. Nothing stands for a value that it forgot. */
export type Changes = Map<string, Entry | undefined>

export function readEntries(text: string): Entries {
  const { values, flashed } = parseJson(text) as { values: Record<string, unknown>; flashed: string[] }
  return new Map(
    Object.entries(values).map(([key, value]) => [
      key,
      { json: stringify(value), isFlash: flashed.includes(key) },
    ]),
  )
}

/** In ASCII, which a column of any character set keeps as it is. */
export function writeEntries(entries: Entries): string {
  const values = [...entries].map(([key, { json }]) => `${stringify(key)}:${json}`)
  const flashed = [...entries].flatMap(([key, { isFlash }]) => (isFlash ? key : []))
  const text = `{"values":{${values.join(',')}},"flashed":${stringify(flashed)}}`.replace(
    /[^ -~]/g,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )
  if (text.length > LARGEST_BYTES) throw new RangeError('A session can hold at most 1 MB')
  return text
}

/** `seen` is what the request found, whose flashes it has used up. Another request's changes meanwhile are kept. */
export function applied(changes: Changes, current: Entries, seen: Entries): Entries {
  const isUsedUp = ([key, { json, isFlash }]: [string, Entry]): boolean =>
    isFlash && seen.get(key)?.isFlash === true && seen.get(key)!.json === json
  const entries = new Map([...current].filter((entry) => !isUsedUp(entry)))
  for (const [key, entry] of changes) {
    if (entry) entries.set(key, entry)
    else entries.delete(key)
  }
  return entries
}
