import type { RespondEntry } from '../../schemas/targets.js'
import type { Stage } from '../http/chain.js'
import { exchangeOf } from '../http/exchange.js'
import { headerProblem } from '../http/headers.js'
import { HTML_TYPE, JSON_TYPE, setHeader, setJson, setResponse, TEXT_TYPE } from '../http/response.js'
import { hasBigInt, stringify } from '../json.js'
import { hasPlaceholder } from '../manifest/environment.js'
import { soleKey } from '../manifest/shape.js'
import type { Target } from '../planned.js'
import { describedResponse, TEXT_HEADER, type TargetKind } from './kind.js'
import { schemaOfShape } from './value-schema.js'

type RespondTarget = Target & RespondEntry

/** By the key that holds the body. */
const CONTENT_TYPES = { json: JSON_TYPE, html: HTML_TYPE, text: TEXT_TYPE }
const BODY_KEYS = ['json', 'text', 'html'] as const

interface FixedResponse {
  status: number
  type: string | undefined
  body: string
  headers: [string, string | string[]][]
  /** The body as data, if it is JSON. */
  json: unknown
}

export const respondTarget: TargetKind<RespondTarget> = {
  plan(entry, report) {
    const respond = entry.get('respond')!
    soleKey(respond, BODY_KEYS, 'body', report)
    for (const [name, { value, keySource }] of respond.get('headers')?.entries() ?? []) {
      const problem = headerProblem(name, value)
      if (problem) report.error('BAD_HEADER', keySource, problem)
    }
    return { kind: 'respond', ...respond.value, source: respond.source }
  },

  refusesAll: ({ status }) => Number(status) >= 400,
  denial: ({ status }) => [401, 403].find((it) => it === Number(status)),
  describe: ({ status = '' }) => `respond ${status}`.trim(),

  responses(target) {
    const status = typeof target.status === 'string' ? 'default' : statusOf(target)
    const written = Object.entries(target.headers ?? {})
    const isType = (name: string): boolean => name.toLowerCase() === 'content-type'
    const ownType = written.find(([name]) => isType(name))?.[1]
    const fullType = hasPlaceholder(ownType) ? '*/*' : String(ownType ?? contentTypeOf(target))
    const type = contentTypeOf(target) && fullType.split(';')[0]
    const schema = target.json === undefined ? undefined : schemaOfShape(target.json)
    const headers = written.filter(([name]) => !isType(name)).map(([name]) => [name, TEXT_HEADER])
    const response = describedResponse('A fixed answer', type, schema)
    return {
      [status]: { ...response, headers: headers.length > 0 ? Object.fromEntries(headers) : undefined },
    }
  },

  serve(written, { environment, report }) {
    const target = environment.expand(written)
    const status = statusOf(target)
    if (!Number.isInteger(status) || status < 200 || status > 599) {
      report.error(
        'BAD_VALUE',
        written.source,
        `\`${written.status}\` must give a status code from 200 to 599`,
      )
    }
    const headers = Object.entries(target.headers ?? {}).map(([name, value]): [string, string | string[]] => {
      const problem = headerProblem(name, value)
      const isReported = headerProblem(name, written.headers?.[name]) !== undefined
      if (problem && !isReported) report.error('BAD_HEADER', written.source, problem)
      return [name, Array.isArray(value) ? value.map(String) : String(value)]
    })
    const { json } = target
    const body = json === undefined ? String(target.html ?? target.text ?? '') : stringify(json)
    return answering({ status, type: contentTypeOf(target), body, headers, json })
  },
}

function contentTypeOf(target: RespondTarget): string | undefined {
  const key = BODY_KEYS.find((it) => target[it] !== undefined)
  return key && CONTENT_TYPES[key]
}

function statusOf(target: RespondTarget): number {
  return Number(target.status ?? (contentTypeOf(target) ? 200 : 204))
}

function answering({ status, type, body, headers, json }: FixedResponse): Stage {
  const copyOfData = hasBigInt(json) ? () => structuredClone(json) : (): unknown => JSON.parse(body)
  return (ctx) => {
    // Middleware expects data in `ctx.body`, and may change it.
    if (json !== undefined && exchangeOf(ctx).observed) setJson(ctx, status, copyOfData())
    else setResponse(ctx, status, type, body)
    for (const [name, value] of headers) setHeader(ctx, name, value)
  }
}
