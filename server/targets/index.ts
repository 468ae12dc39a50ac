// Targets: what answers a request once its route's middleware and rules have let it through.

import type { Target } from '../planned.js'
import { handlerTarget } from './handler.js'
import type { TargetKind } from './kind.js'
import { modelTarget } from './model/index.js'
import { pageTarget } from './page.js'
import { proxyTarget } from './proxy.js'
import { redirectTarget } from './redirect.js'
import { referenceTarget } from './reference/index.js'
import { respondTarget } from './respond.js'
import { staticTarget } from './static/index.js'

/** By the manifest's key, which is also the `kind` of the planned target. */
export const TARGETS: Record<string, TargetKind> = {
  handler: handlerTarget,
  respond: respondTarget,
  redirect: redirectTarget,
  static: staticTarget,
  page: pageTarget,
  proxy: proxyTarget,
  openapi: referenceTarget,
  model: modelTarget,
}

export const TARGET_KEYS = Object.keys(TARGETS).filter((key) => TARGETS[key]!.plan)

export function kindOf(target: Target): TargetKind {
  return TARGETS[target.kind]!
}

export function describeTarget(target: Target): string {
  return kindOf(target).describe(target)
}
