#!/usr/bin/env node
import { CommanderError } from 'commander'
import { paintFor } from '../diagnostics/colour.js'
import { formatDiagnostics, LoadError } from '../diagnostics/format.js'
import { messageOf } from '../diagnostics/report.js'
import { printJson } from './output.js'
import { createProgram } from './program.js'
import { UsageError } from './usage.js'

function statusFor(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2
  if (error instanceof LoadError && process.argv.includes('--json')) {
    printJson({ ok: false, diagnostics: error.diagnostics })
  }
  const paint = paintFor(process.stderr)
  if (error instanceof LoadError) console.error(formatDiagnostics(error.diagnostics, paint))
  else console.error(`${paint('red', 'error:')} ${messageOf(error)}`)
  return error instanceof UsageError ? 2 : 1
}

// A reader such as `head` may leave early.
process.stdout.on('error', () => {})

try {
  await createProgram().parseAsync()
} catch (error) {
  process.exitCode = statusFor(error)
}
// App code may have left timers behind, so the process is ended, but only once its output is out.
await Promise.all(
  [process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write('', done))),
)
process.exit()
