import type { Context } from './context.js'
import { HTML_TYPE, setHeader, setJson, setResponse, TEXT_TYPE } from './response.js'

type HeaderValue = string | number | readonly string[]

export const APPLY = Symbol('waybill.apply')

/** A response as a value, for a handler, a middleware or `app.onError` to return. */
export abstract class Reply {
  #status: number | undefined = undefined
  #headers: [string, HeaderValue][] | undefined = undefined

  status(code: number): this {
    if (!Number.isInteger(code) || code < 200 || code > 599) {
      throw new RangeError(`A reply's status must be from 200 to 599, not ${code}`)
    }
    this.#status = code
    return this
  }

  /** Sets a header. `Set-Cookie` and `Vary` add to what is set already. */
  header(name: string, value: HeaderValue): this {
    ;(this.#headers ??= []).push([name, value])
    return this
  }

  /** @internal `usual` is the status for a reply that chose none. */
  [APPLY](ctx: Context, usual: number): Promise<void> | undefined {
    const pending = this.fill(ctx, this.#status, usual)
    if (pending) return pending.then(() => this.#setHeaders(ctx))
    if (this.#headers) this.#setHeaders(ctx)
    return undefined
  }

  /** @internal */
  protected abstract fill(ctx: Context, chosen: number | undefined, usual: number): Promise<void> | void

  #setHeaders(ctx: Context): void {
    for (const [name, value] of this.#headers ?? []) {
      const text = typeof value === 'object' ? [...value] : String(value)
      setHeader(ctx, name, text)
    }
  }
}

class BodyReply extends Reply {
  constructor(
    private readonly body: unknown,
    /** Absent for JSON. */
    private readonly type?: string,
  ) {
    super()
  }

  protected fill(ctx: Context, chosen: number | undefined, usual: number): void {
    // A type that was set earlier describes some other body.
    ctx.res.removeHeader('Content-Type')
    if (this.type) setResponse(ctx, chosen ?? usual, this.type, this.body)
    else setJson(ctx, chosen ?? usual, this.body)
  }
}

/**
 * @example
 * return json(user).status(201).header('X-Created', 'yes')
 */
export function json(value: unknown): Reply {
  return new BodyReply(value)
}

export function text(content: string): Reply {
  return new BodyReply(String(content), TEXT_TYPE)
}

/** Sends the markup as it is: escape users' text first. */
export function html(markup: string): Reply {
  return new BodyReply(String(markup), HTML_TYPE)
}
