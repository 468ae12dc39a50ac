// Tells whether an edit could be a file that is only half-written.

import { isDeepStrictEqual } from 'node:util'
import { METHODS } from '../../schemas/routes.js'
import { onlyAddsGuards } from '../compare/tightening.js'
import { startOf } from '../diagnostics/report.js'
import { isBlankFile } from '../manifest/decode.js'
import { isMapping } from '../manifest/located.js'
import { Pacer } from '../manifest/pacer.js'
import type { ParsedFile } from '../manifest/parse.js'
import type { WatchedSnapshot } from '../release/loader.js'
import { TARGET_KEYS, TARGETS } from '../targets/index.js'

const IDENTIFYING_KEYS: readonly string[] = [...METHODS, 'group', 'resource', 'include']
const KEYS_OF_TARGETS = TARGET_KEYS.flatMap((key) => [key, ...(TARGETS[key]!.companions ?? [])])

/** Rejects a file that has lost all of its content, as it has in the middle of a save that truncates first. */
export function reportEmptiedFiles(live: WatchedSnapshot, next: WatchedSnapshot): void {
  for (const [file, bytes] of next.contents) {
    const before = live.contents.get(file)
    if (!before || !isBlankFile(bytes) || isBlankFile(before)) continue
    const message = `this file had content and now has ${bytes.length === 0 ? 'zero bytes' : 'none'}`
    const hint = 'to remove what it held, delete the file or leave a comment in it'
    next.report.error('EMPTIED_FILE', startOf(file), message, hint)
  }
}

/** With no earlier release to compare, an empty manifest may have lost its guards or never had any. */
export function warnOfEmptyManifests({ manifests, contents, report }: WatchedSnapshot): void {
  for (const file of manifests.keys()) {
    if (!isBlankFile(contents.get(file)!)) continue
    const message = 'this manifest is empty, so any guard that it once held is gone'
    report.warn('EMPTY_FILE', startOf(file), message, 'if that is meant, delete it or leave a comment in it')
  }
}

/**
 * Why half-written files could explain a change, if they could: something is gone, or the last entry of a
 * manifest is new or different. Such a change is valid YAML, and might be a route without its middleware.
 */
export async function reasonToWait(
  live: WatchedSnapshot,
  next: WatchedSnapshot,
): Promise<string | undefined> {
  for (const [file, before] of live.contents) {
    const after = next.contents.get(file)
    if (!after || live.manifests.has(file) || after.equals(before)) continue
    if (lostItsEnd(String(before), String(after))) return `${file} is shorter, and may be half-written`
  }
  const gone = [...live.contents.keys()].find((file) => !next.contents.has(file))
  if (gone !== undefined) return `${gone} is gone, and may be about to return`
  const reason = await doubtAboutManifests(live, next, new Pacer())
  return reason && !(await onlyAddsGuards(live.plan, next.plan)) ? reason : undefined
}

async function doubtAboutManifests(
  live: WatchedSnapshot,
  next: WatchedSnapshot,
  pacer: Pacer,
): Promise<string | undefined> {
  for (const [file, parsed] of next.manifests) {
    const old = live.manifests.get(file)
    if (!old) return `${file} is new, and may be half-written`
    if (old === parsed) continue
    const [before, after] = [valuesOf(old), valuesOf(parsed)]
    if (!isDeepStrictEqual(lastEntry(before), lastEntry(after))) {
      return `${file} ends differently, and may be half-written`
    }
    for (const [index, document] of before.entries()) {
      if (await lacks(after[index], document, pacer)) {
        return `${file} has lost something, and may be half-written`
      }
    }
  }
  return undefined
}

/** For code, which has no entries: it is shorter by lines, or ends on what used to come before its end. */
function lostItsEnd(before: string, after: string): boolean {
  const linesOf = (text: string): string[] => text.split('\n').filter((line) => line.trim() !== '')
  const [old, current] = [linesOf(before), linesOf(after)]
  const last = current.at(-1) ?? ''
  return current.length < old.length || (last !== old.at(-1) && old.some((line) => line.startsWith(last)))
}

function valuesOf({ documents }: ParsedFile): unknown[] {
  return documents.map(({ value }) => value)
}

/** The keys of a manifest that hold entries by name. */
const TABLES = ['models', 'requests', 'middlewareGroups', 'policies']

/** The entry on which a file ends, and the groups and keys that it stands in. */
function lastEntry(documents: unknown[]): unknown[] {
  const trail: unknown[] = [documents.length]
  for (let value = documents.at(-1), top = true; isMapping(value); top = false) {
    const [key, last] = Object.entries(value).at(-1) ?? []
    if (key !== 'routes' || !Array.isArray(last)) {
      if (!top) return [...trail, key, value]
      const isTable = TABLES.includes(key ?? '') && isMapping(last)
      return [...trail, key, isTable ? Object.entries(last).at(-1) : last]
    }
    // A group's own keys may follow its routes, so a route that is new in it may yet get middleware.
    if (!top) trail.push({ ...value, routes: 'middleware' in value ? undefined : last.length })
    value = last.at(-1)
  }
  return trail
}

/** Whether some key, item or value of `before` is missing from `after`. A value that only differs is not. */
async function lacks(after: unknown, before: unknown, pacer: Pacer): Promise<boolean> {
  if (typeof before !== 'object' || before === null) {
    return after === undefined || (after === null && before !== null)
  }
  if (pacer.due) await pacer.rest()
  if (Array.isArray(before)) {
    const remaining = new Map<unknown, unknown[]>()
    for (const item of [after].flat()) {
      if (pacer.due) await pacer.rest()
      const identity = identityOf(item)
      if (!remaining.has(identity)) remaining.set(identity, [])
      remaining.get(identity)!.push(item)
    }
    for (const item of before) {
      if (await lacks(remaining.get(identityOf(item))?.shift(), item, pacer)) return true
    }
    return false
  }
  if (!isMapping(after)) return true
  // One target in place of another is a change, not a loss.
  const isTarget = (key: string): boolean => KEYS_OF_TARGETS.includes(key)
  const retargeted = Object.keys(after).some(isTarget)
  for (const [key, value] of Object.entries(before)) {
    if (!(retargeted && isTarget(key)) && (await lacks(after[key], value, pacer))) return true
  }
  return false
}

/** What finds an item again in a list that was edited, such as a route's method and path. */
function identityOf(item: unknown): unknown {
  if (!isMapping(item)) return item
  const keys = Object.keys(item)
  const key = keys.find((it) => IDENTIFYING_KEYS.includes(it.toLowerCase()))
  return key ? `${key.toLowerCase()} ${String(item[key])}` : keys[0]
}
