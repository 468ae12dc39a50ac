import { createContext, Script, type Context } from 'node:vm'

const CALL = new Script('work()')
let sandbox: Context | undefined

export class Interrupted extends Error {}

/** A script's timeout is the only thing that can stop a loop or a regular expression. It throws `Interrupted`. */
export function interruptibly<T>(work: () => T, timeoutMs: number): T {
  sandbox ??= createContext()
  sandbox.work = work
  try {
    return CALL.runInContext(sandbox, { timeout: timeoutMs, displayErrors: false }) as T
  } catch (error) {
    const isTimeout = (error as NodeJS.ErrnoException | undefined)?.code === 'ERR_SCRIPT_EXECUTION_TIMEOUT'
    throw isTimeout ? new Interrupted() : error
  } finally {
    sandbox.work = undefined
  }
}
