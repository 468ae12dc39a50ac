import { isDeepStrictEqual } from 'node:util'
import { METHODS } from '../../schemas/routes.js'
import { startOf } from '../diagnostics/report.js'
import { isMapping } from '../manifest/located.js'
import type { Pacer } from '../manifest/pacer.js'
import type { ParsedFile } from '../manifest/parse.js'
import { TARGET_KEYS } from '../plan/target.js'
import type { Snapshot } from './loader.js'

const IDENTIFYING_KEYS: readonly string[] = [...METHODS, 'group', 'resource', 'include']

/** A save that truncates first looks like this until it writes. */
export function reportEmptiedFiles(live: Snapshot, next: Snapshot): void {
  for (const [file, bytes] of next.contents) {
    if (bytes.length > 0 || !live.contents.get(file)?.length) continue
    const hint = 'to remove what it held, delete the file or leave a comment in it'
    next.report.error('EMPTIED_FILE', startOf(file), 'this file had content and now has zero bytes', hint)
  }
}

/**
 * Whether half-written files could explain a change: something is gone, or the last entry of a manifest
 * is new or different. Such a change is valid YAML, and might be a route without its middleware.
 */
export async function mayBeCutOff(live: Snapshot, next: Snapshot, pacer: Pacer): Promise<boolean> {
  for (const [file, before] of live.contents) {
    const after = next.contents.get(file)
    if (!after) return true
    if (!live.manifests.has(file) && !after.equals(before) && lostItsEnd(String(before), String(after)))
      return true
  }
  for (const [file, parsed] of next.manifests) {
    const old = live.manifests.get(file)
    if (!old) return true
    if (old === parsed) continue
    const [before, after] = [valuesOf(old), valuesOf(parsed)]
    if (!isDeepStrictEqual(lastEntry(before), lastEntry(after))) return true
    for (const [index, document] of before.entries())
      if (await lacks(after[index], document, pacer)) return true
  }
  return false
}

/** For code, which has no entries: it is shorter by lines, or ends on what used to come before its end. */
function lostItsEnd(before: string, after: string): boolean {
  const [old, current] = [before, after].map((text) =>
    text.split('\n').filter((line) => line.trim() !== ''),
  ) as [string[], string[]]
  const last = current.at(-1) ?? ''
  return current.length < old.length || (last !== old.at(-1) && old.some((line) => line.startsWith(last)))
}

function valuesOf({ documents }: ParsedFile): unknown[] {
  return documents.map(({ value }) => value)
}

/** The entry on which a file ends, and the groups and keys that it stands in. */
function lastEntry(documents: unknown[]): unknown[] {
  const trail: unknown[] = [documents.length]
  for (let value = documents.at(-1), top = true; isMapping(value); top = false) {
    const [key, last] = Object.entries(value).at(-1) ?? []
    if (key !== 'routes' || !Array.isArray(last)) {
      const isTable = top && /^(models|requests|middlewareGroups)$/.test(key ?? '') && isMapping(last)
      return [...trail, key, isTable ? Object.entries(last).at(-1) : top ? last : value]
    }
    // A group's own keys may follow its routes, so a route that is new in it may yet get middleware.
    if (!top) trail.push({ ...value, routes: 'middleware' in value ? undefined : last.length })
    value = last.at(-1)
  }
  return trail
}

async function lacks(after: unknown, before: unknown, pacer: Pacer): Promise<boolean> {
  if (typeof before !== 'object' || before === null)
    return after === undefined || (after === null && before !== null)
  if (pacer.due) await pacer.rest()
  if (Array.isArray(before)) {
    const remaining = new Map<unknown, unknown[]>()
    for (const item of [after].flat()) {
      if (pacer.due) await pacer.rest()
      const identity = identityOf(item)
      if (!remaining.get(identity)?.push(item)) remaining.set(identity, [item])
    }
    for (const item of before)
      if (await lacks(remaining.get(identityOf(item))?.shift(), item, pacer)) return true
    return false
  }
  if (!isMapping(after)) return true
  // One target in place of another is a change, not a loss.
  const isTarget = (key: string): boolean => [...TARGET_KEYS, 'props'].includes(key)
  const retargeted = Object.keys(after).some(isTarget)
  for (const [key, value] of Object.entries(before)) {
    if (!(retargeted && isTarget(key)) && (await lacks(after[key], value, pacer))) return true
  }
  return false
}

function identityOf(item: unknown): unknown {
  if (!isMapping(item)) return item
  const keys = Object.keys(item)
  const key = keys.find((it) => IDENTIFYING_KEYS.includes(it.toLowerCase()))
  return key ? `${key.toLowerCase()} ${String(item[key])}` : keys[0]
}
