// Run after a change in `schemas/`. A test fails while the JSON file is behind.
import { writeFileSync } from 'node:fs'
import { manifestSchema } from '../dist/schemas/manifest.js'

writeFileSync('schemas/manifest.schema.json', `${JSON.stringify(manifestSchema, undefined, 2)}\n`)
