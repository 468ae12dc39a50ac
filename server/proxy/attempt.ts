import type { IncomingHttpHeaders } from 'node:http'
import { Readable, type Duplex } from 'node:stream'
import type { Dispatcher } from 'undici'
import { setDeadline } from '../deadline.js'
import type { RequestBody } from './request-body.js'
import { noteSpent } from './spent-chunks.js'

export interface Answer {
  status: number
  headers: IncomingHttpHeaders
  /** For a 101. */
  socket?: Duplex
}

export class UpstreamTimeout extends Error {}

/** One try at one upstream. undici tells it what happens. */
export class Attempt implements Dispatcher.DispatchHandler {
  /** Settles at the upstream's headers. */
  readonly answer: Promise<Answer>
  /** Until there is a connection, the upstream knows nothing of the request. */
  wasSent = false
  #resolve!: (answer: Answer) => void
  #reject!: (error: Error) => void
  #cancelDeadline: (() => void) | undefined
  #controller: Dispatcher.DispatchController | undefined
  #isAnswered = false
  #isOver = false
  #failure: Error | undefined
  #chunks: Buffer[] = []
  #stream: Readable | undefined

  constructor(private readonly timeoutMs: number) {
    this.answer = new Promise((resolve, reject) => {
      this.#resolve = resolve
      this.#reject = reject
    })
    this.#startWaiting()
  }

  /** The time that a client takes over its upload is not the upstream's. */
  async *upload(body: RequestBody): AsyncGenerator<Buffer> {
    try {
      this.#cancelDeadline?.()
      for await (const chunk of body.chunks()) {
        this.#startWaiting()
        noteSpent(chunk)
        yield chunk
        this.#cancelDeadline?.()
      }
      this.#startWaiting()
    } finally {
      body.drain()
    }
  }

  /** The response's body: its bytes if they all came with the headers, as a small one does, and else a stream. */
  body(): Buffer | Readable {
    if (this.#failure) throw this.#failure
    const chunks = this.#chunks.splice(0)
    if (this.#isOver) return chunks.length === 1 ? chunks[0]! : Buffer.concat(chunks)
    this.#stream = new Readable({ read: () => this.#controller?.resume() })
    // It may fail while middleware is still at work. Sending it reports that.
    this.#stream.on('error', () => {})
    for (const chunk of chunks) this.#stream.push(chunk)
    return this.#stream
  }

  /** Closes the connection, unless the response is whole. */
  abort(reason: Error): void {
    if (this.#isOver) return
    this.onResponseError(this.#controller, reason)
    this.#controller?.abort(reason)
  }

  /** Ends the response here, as though the upstream had. */
  endEarly(): void {
    if (this.#isOver) return
    this.onResponseEnd()
    this.#controller?.abort(new Error('the server is stopping'))
  }

  onRequestStart(controller: Dispatcher.DispatchController): void {
    this.#controller = controller
    if (this.#failure) controller.abort(this.#failure)
    else this.wasSent = true
  }

  onRequestUpgrade(_controller: unknown, status: number, headers: IncomingHttpHeaders, socket: Duplex): void {
    this.#isOver = true
    this.#answerWith({ status, headers, socket: socket.on('error', () => {}) })
  }

  onResponseStart(_controller: unknown, status: number, headers: IncomingHttpHeaders): void {
    if (status >= 200) this.#answerWith({ status, headers })
  }

  onResponseData(controller: Dispatcher.DispatchController, chunk: Buffer): void {
    noteSpent(chunk)
    if (!this.#stream) this.#chunks.push(chunk)
    else if (!this.#stream.push(chunk)) controller.pause()
  }

  onResponseEnd(): void {
    this.#isOver = true
    this.#stream?.push(null)
  }

  onResponseError(_controller: unknown, error: Error): void {
    if (this.#isOver) return
    this.#isOver = true
    this.#failure = error
    this.#cancelDeadline?.()
    this.#reject(error)
    this.#stream?.destroy(error)
  }

  #answerWith(answer: Answer): void {
    this.#isAnswered = true
    this.#cancelDeadline?.()
    this.#resolve(answer)
  }

  #startWaiting(): void {
    if (this.#isAnswered || this.#isOver) return
    this.#cancelDeadline = setDeadline(this.timeoutMs, () =>
      this.abort(new UpstreamTimeout('no answer in time')),
    )
  }
}
