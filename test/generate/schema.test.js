import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { Ajv } from 'ajv'
import { expect } from 'chai'
import { parse } from 'yaml'
import { manifestSchema } from '../../dist/schemas/manifest.js'
import { ROOT } from '../support/files.js'

const published = JSON.parse(readFileSync(join(ROOT, 'schemas/manifest.schema.json'), 'utf8'))

describe('the schema for editors', () => {
  it('is in step with the source (run `npm run build:schema`)', () => {
    expect(published).to.eql(manifestSchema)
  })

  it('describes every key', () => {
    const undescribed = []
    JSON.stringify(published, (key, value) => {
      if (key === 'properties')
        undescribed.push(...Object.keys(value).filter((name) => !value[name].description))
      return value
    })
    expect(undescribed).to.eql([])
  })

  it('accepts the example, and refuses a mistake at any depth', () => {
    const validate = new Ajv({ strict: false }).compile(published)
    for (const name of readdirSync(join(ROOT, 'manifests'))) {
      expect(validate(parse(readFileSync(join(ROOT, 'manifests', name), 'utf8'))), name).to.equal(true)
    }
    const nested = (route) => ({ routes: [{ group: '/', routes: [route] }] })
    expect(
      validate(nested({ GET: '/', respond: {}, middleware: [{ throttle: { limit: '${LIMIT}' } }] })),
    ).to.equal(true)
    for (const mistake of [
      { get: '/', midleware: [] },
      { resource: '/a' },
      { get: '/', request: { bdy: {} } },
    ]) {
      expect(validate(nested(mistake)), JSON.stringify(mistake)).to.equal(false)
    }
  })
})
