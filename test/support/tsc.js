import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { run } from './cli.js'
import { ROOT } from './files.js'

/** The errors of `tsc` on a folder, as `file:line`, with their text in `output`. */
export async function typeErrors(dir, compilerOptions) {
  if (compilerOptions) {
    const base = {
      strict: true,
      noEmit: true,
      module: 'preserve',
      target: 'ES2023',
      paths: { waybill: [join(ROOT, 'dist/server/index.d.ts')] },
    }
    writeFileSync(
      join(dir, 'tsconfig.json'),
      JSON.stringify({ compilerOptions: { ...base, ...compilerOptions } }),
    )
  }
  const { code, output } = await run(
    process.execPath,
    [join(ROOT, 'node_modules/typescript/bin/tsc'), '--pretty', 'false'],
    { cwd: dir },
  )
  const places = [...output.matchAll(/^(\S+)\((\d+),\d+\): error/gm)].map(
    ([, file, line]) => `${file}:${line}`,
  )
  if (code !== 0 && places.length === 0) throw new Error(output)
  return { places: [...new Set(places)], output }
}
