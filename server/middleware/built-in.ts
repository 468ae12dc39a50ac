import type { Middleware } from '../http/context.js'
import type { Logger } from '../log.js'
import type { Counters } from './counters.js'

/** What a built-in is made with. All of it outlives a release. */
export interface Equipment {
  /** The declaration, the same in every release and replica. */
  id: string
  logger: Logger
  counters: Counters
  appKey: () => string
}

export type Create<Options> = (options: Options, equipment: Equipment) => Middleware | Promise<Middleware>

/** A mistake that the schema of the options cannot see. Its message never quotes a value. */
export class OptionError extends Error {
  constructor(
    readonly option: string,
    message: string,
  ) {
    super(message)
  }
}
