import type { Endpoint } from '../planned.js'

/** A response or a socket that would never end by itself. */
export interface OpenStream {
  /** Ends it in a way that its client takes for a close, and not for a fault. */
  end(): void
  /** For a socket: what it was let in by. */
  admission?: Admission
}

export interface Admission {
  endpoint: Endpoint
  host: string
  path: string
}

/** Event streams and WebSockets. They outlive releases, and end when the server stops accepting. */
export class OpenStreams {
  readonly #open = new Set<OpenStream>()
  #isWelcome: (stream: OpenStream) => boolean = () => true
  #hasStopped = false

  /** Gives a function to call once it has ended. */
  add(stream: OpenStream): () => void {
    // Its request may have begun before the last reload, or before the stop.
    if (this.#hasStopped || !this.#isWelcome(stream)) stream.end()
    else this.#open.add(stream)
    return () => this.#open.delete(stream)
  }

  /** Ends the sockets that a new release does not admit. */
  review(admits: (admission: Admission) => boolean): void {
    this.#isWelcome = ({ admission }) => !admission || admits(admission)
    for (const stream of this.#open) {
      if (!this.#isWelcome(stream)) this.#end(stream)
    }
  }

  endAll(): void {
    this.#hasStopped = true
    for (const stream of this.#open) this.#end(stream)
  }

  #end(stream: OpenStream): void {
    this.#open.delete(stream)
    stream.end()
  }
}
