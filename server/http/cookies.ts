import Cookies from 'cookies'
import type Koa from 'koa'

const GIVEN_KEYS = Symbol('waybill.keys')
const JAR = Symbol('waybill.cookies')

type Keys = Koa['keys']
type Keyed = Koa & { [GIVEN_KEYS]?: Keys }

/**
 * Signs only a cookie that asks for it. With keys, Koa's own jar signs every cookie that has any option, which
 * is right for an app that set keys and a surprise for one that never did.
 */
class SigningOnRequest extends Cookies {
  constructor(
    ctx: Koa.Context,
    private readonly signing: () => Cookies,
  ) {
    super(ctx.req, ctx.res, { secure: ctx.secure })
  }

  override get(name: string, options?: Cookies.GetOption): string | undefined {
    return options?.signed ? this.signing().get(name, options) : super.get(name, options)
  }

  override set(name: string, value?: string | null, options?: Cookies.SetOption): this {
    if (options?.signed) this.signing().set(name, value, options)
    else super.set(name, value, options)
    return this
  }
}

export function cookiesOf(ctx: Koa.Context, app: Keyed): Cookies {
  const signing = (): Cookies => new Cookies(ctx.req, ctx.res, { keys: app.keys, secure: ctx.secure })
  return app[GIVEN_KEYS] ? signing() : new SigningOnRequest(ctx, signing)
}

/** Makes `APP_KEY` the app's `keys`, until it is given others. */
export function useAppKey(app: Koa, appKey: () => string): void {
  Object.defineProperty(app, 'keys', {
    configurable: true,
    get(this: Keyed) {
      return this[GIVEN_KEYS] ?? [appKey()]
    },
    set(this: Keyed, keys: Keys) {
      this[GIVEN_KEYS] = keys
    },
  })
  Object.defineProperty(app.context, 'cookies', {
    configurable: true,
    get(this: Koa.Context & { [JAR]?: Cookies }) {
      return (this[JAR] ??= cookiesOf(this, this.app))
    },
    set(this: { [JAR]?: Cookies }, jar: Cookies) {
      this[JAR] = jar
    },
  })
}
