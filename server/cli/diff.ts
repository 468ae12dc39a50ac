import { isAbsolute, join } from 'node:path'
import { subjectOf } from '../compare/change.js'
import { diffPlans, type PlanDiff } from '../compare/diff.js'
import { LoadError, printable } from '../diagnostics/format.js'
import { Layout } from '../manifest/layout.js'
import type { Plan } from '../planned.js'
import { readPlan, type AppFlags } from './app.js'
import { printJson } from './output.js'

const HEADINGS: Record<keyof PlanDiff, [title: string, mark: string]> = {
  weakened: ['Weakened', '!'],
  added: ['Added', '+'],
  removed: ['Removed', '-'],
  changed: ['Changed', '~'],
}

export async function diff(
  oldDir: string,
  newDir: string,
  flags: AppFlags & { failOnWeakening?: boolean },
): Promise<number> {
  const changes = await diffPlans(await planIn(oldDir, flags), await planIn(newDir, flags))
  if (flags.json) printJson(changes)
  else console.log(sectionsOf(changes).join('\n\n') || 'no route changed')
  return flags.failOnWeakening && changes.weakened.length > 0 ? 1 : 0
}

/** With two apps in play, a diagnostic must say which one it is about. */
async function planIn(dir: string, { manifests, handlers }: AppFlags): Promise<Plan> {
  try {
    return await readPlan(new Layout({ dir, manifests, handlers }))
  } catch (error) {
    if (!(error instanceof LoadError)) throw error
    throw new LoadError(
      error.diagnostics.map((it) => ({ ...it, file: isAbsolute(it.file) ? it.file : join(dir, it.file) })),
    )
  }
}

function sectionsOf(changes: PlanDiff): string[] {
  return Object.entries(HEADINGS).flatMap(([kind, [title, mark]]) => {
    const routes = changes[kind as keyof PlanDiff]
    const lines = routes.flatMap((change) => [
      `  ${mark} ${subjectOf(change)}  (${change.source})`,
      ...change.details.map((detail) => `      ${detail}`),
    ])
    return routes.length > 0 ? [`${title} (${routes.length})`, ...lines].map(printable).join('\n') : []
  })
}
