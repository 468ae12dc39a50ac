// A process that runs one `waybill` command after another, each with its own folder, variables and output.
import { runCommand } from '#server/cli/program.js'

let printed
for (const name of ['stdout', 'stderr']) {
  process[name].isTTY = false
  process[name].write = (text, ...rest) => {
    printed[name] += text
    rest.find((it) => typeof it === 'function')?.()
    return true
  }
}

process.on('message', async ({ args, cwd, env }) => {
  for (const name of Object.keys(process.env)) delete process.env[name]
  Object.assign(process.env, env)
  process.chdir(cwd)
  process.exitCode = 0
  printed = { stdout: '', stderr: '' }
  await runCommand(args)
  // The test's folder is about to be removed.
  process.chdir('/')
  process.send({ code: process.exitCode, ...printed })
})
process.on('disconnect', () => process.exit())
