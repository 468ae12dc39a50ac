import { describeAuthorization } from '../plan/authorize.js'
import { describeEndpoint, describeRoute } from '../plan/describe.js'
import { openApp, readPlan, type AppFlags } from './app.js'
import { printJson, printTable } from './output.js'

export async function routes(dir: string, flags: AppFlags): Promise<void> {
  const plan = await readPlan(openApp(dir, flags).layout)
  const rows = plan.routes.map((route) => ({
    ...describeRoute(route),
    authorize: route.authorize.length > 0 ? route.authorize.map(describeAuthorization) : undefined,
  }))
  if (flags.json) return printJson(rows.map(({ target, ...row }) => row))
  if (plan.fallback) {
    rows.push({
      method: '*',
      path: '(fallback)',
      name: null,
      authorize: undefined,
      ...describeEndpoint(plan.fallback),
    })
  }
  const ifAuthorized = (cell: string): string[] => (rows.some(({ authorize }) => authorize) ? [cell] : [])
  printTable([
    ['METHOD', 'PATH', 'NAME', 'TARGET', 'MIDDLEWARE', ...ifAuthorized('AUTHORIZE'), 'SOURCE'],
    ...rows.map((row) => [
      row.methods?.join('|') ?? row.method,
      (row.host ?? '') + row.path,
      row.name ?? '',
      row.target,
      row.middleware.join(', '),
      ...ifAuthorized(row.authorize?.join(', ') ?? ''),
      row.source,
    ]),
  ])
}
