#!/usr/bin/env node
import { runCommand } from './program.js'

// A reader such as `head` may leave early.
process.stdout.on('error', () => {})

await runCommand(process.argv.slice(2))
// App code may have left timers behind, so the process is ended, but only once its output is out.
await Promise.all(
  [process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write('', done))),
)
process.exit()
