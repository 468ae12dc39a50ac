import type { Stage } from '../http/chain.js'
import { applyResult } from '../http/result.js'
import { inertia } from '../inertia/inertia.js'
import type { Target } from '../planned.js'
import { describedResponse, type TargetKind } from './kind.js'

interface PageTarget extends Target {
  component: string
  props: Record<string, unknown>
}

export const pageTarget: TargetKind<PageTarget> = {
  companions: ['props'],
  isDistinctive: true,

  plan(entry) {
    const { value: component, source } = entry.get('page')!
    return { kind: 'page', component, props: entry.get('props')?.value ?? {}, source }
  },

  describe: ({ component }) => `page ${component}`,
  responses: () => ({ 200: describedResponse('A page', 'text/html') }),
  serve: (target, { environment, route }) => rendering(environment.expand(target), route ? 200 : 404),
}

function rendering({ component, props }: PageTarget, status: number): Stage {
  return (ctx) => applyResult(ctx, inertia(component, structuredClone(props)).status(status))
}
