// The state of policies and gates. Both are judged only as a release loads, so their state is read from what that said.

import { demandsOf } from '../compare/demands.js'
import { headline } from '../diagnostics/format.js'
import type { Diagnostic } from '../diagnostics/report.js'
import type { Plan, PlannedTest, Policy } from '../planned.js'
import { formatPath } from '../routing/path.js'
import type { Directory } from './directory.js'
import { lineOf } from './route-detail.js'

const MOST_PROBLEMS = 20

export interface Findings {
  /** Those of the live release. */
  warnings: Diagnostic[]
  /** Those of the edit that stands rejected. */
  rejection: Diagnostic[]
}

export function guardsOf(plan: Plan, directory: Directory, findings: Findings): object {
  const covered = new Map<string, number>()
  for (const { policies } of directory.values()) {
    for (const name of policies) covered.set(name, (covered.get(name) ?? 0) + 1)
  }
  return {
    policies: plan.policies.map((it) => ({
      ...policyOf(it, plan, findings),
      routes: covered.get(it.name) ?? 0,
    })),
    gates: plan.tests.filter(({ isGate }) => isGate).map((it) => gateOf(it, findings)),
    warnings: findings.warnings.slice(0, MOST_PROBLEMS).map(headline),
  }
}

function policyOf(policy: Policy, plan: Plan, { rejection }: Findings): object {
  const { name, under, hosts, methods, except, source } = policy
  const problems = about(`the policy \`${name}\``, 'POLICY_BROKEN', rejection)
  return {
    name,
    // A release that breaks a policy never goes live.
    state: problems.length > 0 ? 'blocking' : 'holds',
    under: formatPath(under),
    hosts: hosts?.map(({ pattern }) => pattern),
    methods,
    demands: demandsOf(policy, plan).map(({ what }) => what),
    except: except.map((it) => it.name),
    source: lineOf(source),
    problems: problems.map(headline),
  }
}

function gateOf({ name, steps, source }: PlannedTest, { warnings, rejection }: Findings): object {
  const subject = `the gate \`${name}\``
  const blocking = about(subject, 'GATE_FAILED', rejection).filter(({ severity }) => severity === 'error')
  const failures = about(subject, 'GATE_FAILED', warnings)
  const ofLive = failures.length > 0 ? 'failed' : 'passed'
  const { method, path } = steps[0]!
  return {
    name,
    state: blocking.length > 0 ? 'blocking' : ofLive,
    // The query, like the headers, may hold a key.
    request: `${method} ${path.split('?')[0]}`,
    source: lineOf(source),
    problems: [...blocking, ...failures].map(headline),
  }
}

function about(subject: string, code: string, diagnostics: Diagnostic[]): Diagnostic[] {
  return diagnostics.filter((it) => it.code === code && it.message.includes(subject)).slice(0, MOST_PROBLEMS)
}
