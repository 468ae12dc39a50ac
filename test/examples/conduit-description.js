import { readFileSync } from 'node:fs'
import { Ajv2020 } from 'ajv/dist/2020.js'
import addFormats from 'ajv-formats'
import { parse } from 'yaml'

/** RealWorld's OpenAPI description, as a judge of responses. */
export function readDescription(file) {
  const description = parse(readFileSync(file, 'utf8'))
  const ajv = addFormats(new Ajv2020({ strict: false, formats: { password: true } }))
  ajv.addSchema({ components: description.components }, 'api')
  const operations = Object.entries(description.paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({
      ...operation,
      method,
      pattern: new RegExp(`^${path.replace(/\{\w+\}/g, '[^/]+')}$`),
    })),
  )

  // The description lists `/articles/feed` before `/articles/{slug}`.
  const operationOf = ({ method, path }) =>
    operations.find((it) => it.method === method && it.pattern.test(path.split('?')[0]))

  /** What is wrong with a response, if anything. */
  function problemOf(exchange) {
    const { status, headers, text } = exchange.response
    const { $ref } = operationOf(exchange)?.responses[status] ?? {}
    if (!$ref) return 'it is not described'
    const { content } = description.components.responses[$ref.split('/').at(-1)]
    if (!content['application/json']) return text === '' ? undefined : 'it has a body'
    if (!/^application\/json/.test(headers['content-type'])) return 'it is not JSON'
    const validate = ajv.getSchema(`api${$ref}/content/application~1json/schema`)
    return validate(JSON.parse(text)) ? undefined : ajv.errorsText(validate.errors)
  }

  return { operations, operationOf, problemOf }
}
