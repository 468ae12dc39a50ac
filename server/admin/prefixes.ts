import type { Pacer } from '../manifest/pacer.js'
import type { PlannedRoute } from '../planned.js'

/** A group of more routes than this is split where their paths part. */
const COMFORTABLE = 12
/** Fewer routes than this get no heading of their own. */
const FEWEST = 3

/** A heading for each route: its host, and a start of its path that it shares with its neighbours. */
export async function prefixesOf(routes: PlannedRoute[], pacer: Pacer): Promise<Map<PlannedRoute, string>> {
  const prefixes = new Map<PlannedRoute, string>()

  async function split(members: PlannedRoute[], steps: string[], heading: string): Promise<void> {
    if (pacer.due) await pacer.rest()
    for (const route of members) prefixes.set(route, heading)
    if (steps.length > 1 && members.length <= COMFORTABLE) return
    for (const [step, below] of grouped(members, ({ path }) => path.split('/')[steps.length] ?? '')) {
      if (step === '' || below.length < FEWEST) continue
      const longer = [...steps, step]
      // `/users/{id}` belongs with `/users`.
      await split(below, longer, step.startsWith('{') ? heading : longer.join('/'))
    }
  }

  for (const [host, members] of grouped(routes, ({ host }) => host?.pattern ?? '')) {
    await split(members, [host], `${host}/`)
  }
  return prefixes
}

export function grouped<Item>(items: Item[], keyOf: (item: Item) => string): Map<string, Item[]> {
  const groups = new Map<string, Item[]>()
  for (const item of items) {
    const key = keyOf(item)
    if (!groups.get(key)?.push(item)) groups.set(key, [item])
  }
  return groups
}
