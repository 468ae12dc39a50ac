import type { EventEmitter } from 'node:events'
import { messageOf } from '../diagnostics/report.js'

type Message =
  | { waybill: 'call'; id: number; name: string; values: unknown[] }
  | { waybill: 'result'; id: number; result?: unknown; error?: string }

/** `process` in a worker, and a `cluster.Worker` in the primary. */
interface Port extends EventEmitter {
  send(message: Message, sent: (error: Error | null) => void): unknown
}

type Calls<Remote> = Record<keyof Remote, (...values: never[]) => unknown>

/** Calls the functions of another process, and answers its calls. */
export class Channel<Remote extends Calls<Remote>> {
  readonly #waiting = new Map<number, { resolve: (result: never) => void; reject: (error: Error) => void }>()
  #nextId = 0

  constructor(
    private readonly port: Port,
    private readonly local: object,
  ) {
    port.on('message', (message: Message | null) => {
      if (message?.waybill === 'call') void this.#answer(message)
      if (message?.waybill !== 'result') return
      const { id, result, error } = message
      this.#settle(id, result, error === undefined ? undefined : new Error(error))
    })
    const failAll = (): void => {
      for (const id of [...this.#waiting.keys()]) this.#failAsEnded(id)
    }
    port.once('disconnect', failAll).once('exit', failAll)
  }

  call<Name extends keyof Remote & string>(
    name: Name,
    ...values: Parameters<Remote[Name]>
  ): Promise<Awaited<ReturnType<Remote[Name]>>> {
    const id = this.#nextId++
    return new Promise((resolve, reject) => {
      this.#waiting.set(id, { resolve, reject })
      this.port.send({ waybill: 'call', id, name, values }, (error) => error && this.#failAsEnded(id))
    })
  }

  #failAsEnded(id: number): void {
    this.#settle(id, undefined, new Error('a worker ended'))
  }

  #settle(id: number, result: unknown, error: Error | undefined): void {
    const waiting = this.#waiting.get(id)
    this.#waiting.delete(id)
    if (error) waiting?.reject(error)
    else waiting?.resolve(result as never)
  }

  async #answer({ id, name, values }: Message & { waybill: 'call' }): Promise<void> {
    const answer: Message = { waybill: 'result', id }
    try {
      answer.result = await (this.local as Record<string, (...given: unknown[]) => unknown>)[name]!(...values)
    } catch (error) {
      answer.error = messageOf(error)
    }
    this.port.send(answer, () => {})
  }
}
