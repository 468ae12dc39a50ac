import { describeEndpoint, describeRoute } from '../plan/describe.js'
import { openApp, readPlan, type AppFlags } from './app.js'
import { printJson, printTable } from './output.js'

export async function routes(dir: string, flags: AppFlags): Promise<void> {
  const plan = await readPlan(openApp(dir, flags).layout)
  const rows = plan.routes.map(describeRoute)
  if (flags.json) return printJson(rows.map(({ target, ...row }) => row))
  if (plan.fallback)
    rows.push({ method: '*', path: '(fallback)', name: null, ...describeEndpoint(plan.fallback) })
  printTable([
    ['METHOD', 'PATH', 'NAME', 'TARGET', 'MIDDLEWARE', 'SOURCE'],
    ...rows.map((row) => [
      row.method,
      row.path,
      row.name ?? '',
      row.target,
      row.middleware.join(', '),
      row.source,
    ]),
  ])
}
