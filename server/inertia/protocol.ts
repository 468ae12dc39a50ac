import { FrameworkError, notFound, refusalOf } from '../errors.js'
import type { Step } from '../http/chain.js'
import type { Context } from '../http/context.js'
import { exchangeOf } from '../http/exchange.js'
import { emitError, fail } from '../http/failure.js'
import { addFlash, readFlash } from '../http/flash.js'
import { previousUrl, setRedirect } from '../http/redirect.js'
import { ownUrl } from '../http/addresses.js'
import { setResponse } from '../http/response.js'
import { itemsOf, leaveInertia } from './inertia.js'

/** Runs the chain of a request that has an Inertia or Precognition header. No other request comes here. */
export async function runProtocols(ctx: Context, chain: Step): Promise<void> {
  const exchange = exchangeOf(ctx)
  const isPrecognitive = ctx.get('Precognition').toLowerCase() === 'true'
  const isVisit = ctx.isInertia && !isPrecognitive
  exchange.observed = true
  if (isPrecognitive) foresee(ctx)
  if (isVisit) prepareVisit(ctx)

  // An error that got this far is already the response.
  await chain(ctx)?.catch((error: unknown) => emitError(ctx, error))
  try {
    if (isVisit && !ctx.res.headersSent && !ctx.res.hasHeader('X-Inertia')) adaptToVisit(ctx)
  } catch (error) {
    await fail(ctx, error)
  }
}

function prepareVisit(ctx: Context): void {
  const exchange = exchangeOf(ctx)
  ctx.vary('X-Inertia')
  if (ctx.method === 'GET') {
    const hasOldAssets = (ctx.inertiaVersion ?? '') !== (exchange.view.shell.version ?? '')
    if (hasOldAssets) exchange.instead = askForReload
  } else if (readFlash(ctx).errors) {
    // Errors that no page showed belong to an earlier form, and would make this one seem to fail.
    addFlash(ctx, { errors: undefined, bag: undefined })
  }
}

/** Precognition: middleware and rules run, and the target does not. */
function foresee(ctx: Context): void {
  const exchange = exchangeOf(ctx)
  ctx.set('Precognition', 'true')
  ctx.vary('Precognition')
  const patterns = itemsOf(ctx, 'Precognition-Validate-Only').map((key) => key.split('.'))
  if (patterns.length > 0) {
    exchange.wantedFields = (key) => {
      const steps = key.split('.')
      return patterns.some((pattern) =>
        pattern.every((step, at) => step === steps[at] || (step === '*' && at < steps.length)),
      )
    }
  }
  exchange.instead = () => {
    if (ctx._matchedRoute === undefined) throw notFound()
    ctx.set('Precognition-Success', 'true')
    setResponse(ctx, 204, undefined, undefined)
  }
}

/** The flash stays in its cookie, for the page that the client loads next. */
function askForReload(ctx: Context): void {
  setRedirect(ctx, 302, ownUrl(ctx))
  leaveInertia(ctx)
  ctx.set('X-Inertia-Version', exchangeOf(ctx).view.shell.version ?? '')
}

/** Turns what any other client would get into what the Inertia client can follow. */
function adaptToVisit(ctx: Context): void {
  const back = previousUrl(ctx) ?? '/'
  // A page that fails its own rules would send the client round in a circle.
  const canGoBack = ctx.method !== 'GET' || back !== ownUrl(ctx)
  const errors = ctx.status === 422 && canGoBack ? firstMessages(exchangeOf(ctx).answered) : undefined
  if (errors) addFlash(ctx, { errors, bag: ctx.get('X-Inertia-Error-Bag') || undefined })
  if (errors || (ctx.status === 204 && canGoBack)) setRedirect(ctx, 302, back)
  if (ctx.status >= 300 && ctx.status < 400) adaptRedirect(ctx)
}

function adaptRedirect(ctx: Context): void {
  const location = ctx.response.get('Location')
  if (!location) return
  const target = URL.parse(location, 'http://relative.invalid')
  const staysOnSite = target?.host === 'relative.invalid' || target?.host === ctx.host.toLowerCase()
  if (!staysOnSite) return leaveInertia(ctx)
  if (target.hash && ctx.get('Purpose') !== 'prefetch') {
    // A browser hides from the client the fragment of a redirect that it follows.
    ctx.set('X-Inertia-Redirect', location)
    ctx.remove('Location')
    return setResponse(ctx, 409, undefined, '')
  }
  if (ctx.status === 302 && ['PUT', 'PATCH', 'DELETE'].includes(ctx.method)) ctx.status = 303
}

function firstMessages(error: unknown): Record<string, string> | undefined {
  const { failures = [] } = error instanceof FrameworkError ? error : (refusalOf(error) ?? {})
  if (failures.length === 0) return undefined
  const first = failures.filter(
    ({ field }, at, all) => all.findIndex((other) => other.field === field) === at,
  )
  return Object.fromEntries(first.map(({ field, message }) => [field, message]))
}
