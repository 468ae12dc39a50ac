// Inertia.js pages: the reply that is HTML on a first visit and JSON on later ones.

import type { Context } from '../http/context.js'
import { exchangeOf } from '../http/exchange.js'
import { takeFlash } from '../http/flash.js'
import { setRedirect } from '../http/redirect.js'
import { Reply } from '../http/reply.js'
import { ownUrl } from '../http/addresses.js'
import { HTML_TYPE, setJson, setResponse } from '../http/response.js'
import { stringify } from '../json.js'
import { PropResolver, SpecialProp, type Props, type Selection } from './props.js'

const SHOWN_DESTINATIONS = ['', 'document', 'empty', 'frame', 'iframe']

class Page extends Reply {
  constructor(
    private readonly component: string,
    private readonly props: object,
  ) {
    super()
  }

  protected async fill(ctx: Context, chosen: number | undefined, usual: number): Promise<void> {
    const { shell, sharers } = exchangeOf(ctx).view
    const shared: Props = {}
    for (const share of sharers) Object.assign(shared, shown(await share(ctx)))
    const resolver = new PropResolver(selectionOf(ctx, this.component))
    const props = await resolver.resolve({ ...shared, ...shown(this.props) })

    const { data, errors, bag } = mayGoUnseen(ctx) ? {} : takeFlash(ctx)
    const bagName = ctx.get('X-Inertia-Error-Bag') || bag
    const bagged = errors && bagName ? { [bagName]: errors } : errors
    const page = {
      component: this.component,
      props: { ...props, errors: bagged ?? props.errors ?? {} },
      url: ownUrl(ctx),
      version: shell.version,
      ...(Object.keys(shared).length > 0 && { sharedProps: Object.keys(shared) }),
      ...(data && Object.keys(data).length > 0 && { flash: data }),
      ...(resolver.deferred.size > 0 && { deferredProps: Object.fromEntries(resolver.deferred) }),
      ...(resolver.merged.length > 0 && { mergeProps: resolver.merged }),
    }
    ctx.vary('X-Inertia')
    ctx.res.removeHeader('Content-Type')
    if (!ctx.isInertia) {
      return setResponse(ctx, chosen ?? usual, HTML_TYPE, shell.before + embedded(page) + shell.after)
    }
    ctx.set('X-Inertia', 'true')
    setJson(ctx, chosen ?? usual, page)
  }
}

/** A spread would copy the members that an object's `toJSON` keeps back. */
function shown(props: object | undefined): object | undefined {
  const { toJSON } = (props ?? {}) as { toJSON?: unknown }
  return typeof toJSON === 'function' ? (toJSON.call(props) as object) : props
}

/** A prefetch, or a missing icon that gets the fallback page, must leave the flash for a page that is shown. */
export function mayGoUnseen(ctx: Context): boolean {
  return ctx.get('Purpose') === 'prefetch' || !SHOWN_DESTINATIONS.includes(ctx.get('Sec-Fetch-Dest'))
}

function selectionOf(ctx: Context, component: string): Selection | undefined {
  if (!ctx.isInertia || ctx.get('X-Inertia-Partial-Component') !== component) return undefined
  return {
    only: itemsOf(ctx, 'X-Inertia-Partial-Data'),
    except: itemsOf(ctx, 'X-Inertia-Partial-Except'),
    reset: itemsOf(ctx, 'X-Inertia-Reset'),
  }
}

/** The items of a request's header, which are separated by commas. */
export function itemsOf(ctx: Context, header: string): string[] {
  return ctx
    .get(header)
    .split(',')
    .flatMap((item) => item.trim() || [])
}

/** With no `<` in it, no text can end the script element or open a comment in it. */
function embedded(page: object): string {
  const json = stringify(page).replace(
    /[<\u2028\u2029]/g,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )
  return `<script data-page="app" type="application/json">${json}</script><div id="app"></div>`
}

/** Tells the client to load the URL in the redirect that is set as a whole new page. */
export function leaveInertia(ctx: Context): void {
  ctx.set('X-Inertia-Location', ctx.response.get('Location'))
  ctx.remove('Location')
  setResponse(ctx, 409, undefined, '')
}

class Location extends Reply {
  constructor(private readonly url: string) {
    super()
  }

  protected fill(ctx: Context): void {
    setRedirect(ctx, 302, this.url)
    if (ctx.isInertia) leaveInertia(ctx)
  }
}

/**
 * An Inertia.js page. A prop may be a promise, or a function that is called only when the prop is sent.
 *
 * @example
 * return inertia('Todos/Index', { todos, stats: inertia.defer(() => countTodos()) })
 */
export function inertia(component: string, props: object = {}): Reply {
  return new Page(component, props)
}

/** Sent only when a partial reload asks for it. */
inertia.lazy = (compute: () => unknown): SpecialProp => new SpecialProp('lazy', compute)

/** Fetched by the client after the page has shown. The props of one group come in one request. */
inertia.defer = (compute: () => unknown, group?: string): SpecialProp =>
  new SpecialProp('defer', compute, group)

/** Sent also by a partial reload that did not ask for it. */
inertia.always = (value: unknown): SpecialProp => new SpecialProp('always', value)

/** Added by a partial reload to what the client has, instead of replacing it. */
inertia.merge = (value: unknown): SpecialProp => new SpecialProp('merge', value)

/** A redirect to a page of this site that is not an Inertia page. */
inertia.location = (url: string): Reply => new Location(url)
