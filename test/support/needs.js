import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { findProgram } from './servers.js'

/** A suite that needs something from outside. Without it, the suite is skipped and its title says why. */
export function describeWith(available, reason, title, suite) {
  if (available) describe(title, suite)
  else describe.skip(`${title} (skipped: ${reason})`, suite)
}

/** A suite that needs a variable such as `TEST_POSTGRES_URL`. It is given the value. */
export function describeWithVariable(name, title, suite) {
  describeWith(process.env[name], `set ${name}`, title, function () {
    suite.call(this, process.env[name])
  })
}

/** A suite that reads one of the public data files. It is given the path. */
export function describeWithData(name, title, suite) {
  const path = join(process.env.TEST_DATA_DIR ?? '', name)
  const available = process.env.TEST_DATA_DIR && existsSync(path)
  describeWith(available, `set TEST_DATA_DIR to a folder with ${name}`, title, function () {
    suite.call(this, path)
  })
}

/** A suite that starts programs of its own. */
export function describeWithPrograms(names, title, suite) {
  describeWith(names.every(findProgram), `install ${names.join(', ')}`, title, suite)
}
