import addFormats from 'ajv-formats'
import { Ajv2020, type Options } from 'ajv/dist/2020.js'
import { RULE_FORMATS } from '../../rules/formats.js'
import { KEYWORDS, patternFor } from './keywords.js'

/** An ajv for the schemas that users write, with Waybill's keywords, and patterns that cannot run for ever. */
export function createAjv(options: Options): Ajv2020 {
  const ajv = new Ajv2020({
    validateSchema: false,
    ownProperties: true,
    code: { regExp: Object.assign((source: string) => patternFor(source), { code: 'patternFor' }) },
    ...options,
  })
  // The library's pattern for `url` backtracks without end on some texts.
  addFormats.default(ajv).addFormat('url', RULE_FORMATS.uri)
  for (const definition of KEYWORDS) ajv.removeKeyword(definition.keyword).addKeyword(definition)
  return ajv
}
