// Prints how many milliseconds the policies of an app take to check, in a process that has never checked any.
import { checkPolicies } from '#server/compare/policies.js'
import { Layout } from '#server/manifest/layout.js'
import { Loader } from '#server/release/loader.js'

const { plan, report } = await new Loader(new Layout({ dir: process.argv[2] })).readPlan()
const started = performance.now()
await checkPolicies(plan.policies, plan, report)
const milliseconds = performance.now() - started
if (report.diagnostics.length > 0) throw new Error(report.diagnostics[0].message)
console.log(milliseconds)
