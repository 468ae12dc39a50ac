import { spawnSync } from 'node:child_process'
import { chmodSync, cpSync, rmSync } from 'node:fs'
import { createRequire } from 'node:module'

const SWAGGER_FILES = [
  'swagger-ui-bundle.js',
  'swagger-ui.css',
  'LICENSE',
  'NOTICE',
  'swagger-ui-bundle.js.LICENSE.txt',
]
const { resolve } = createRequire(import.meta.url)

function findCompiler() {
  try {
    return resolve('typescript/bin/tsc')
  } catch {
    console.error(
      process.env.npm_config_global === 'true'
        ? 'npm leaves out the build tools in a global install from git or from a folder.\n' +
            'Run `npm pack URL`, and install the tarball that it writes.'
        : 'The build needs the development dependencies. Run `npm ci --include=dev`.',
    )
    process.exit(1)
  }
}

const tsc = findCompiler()
rmSync('dist', { recursive: true, force: true })
const { status } = spawnSync(process.execPath, [tsc, '--noEmitOnError'], { stdio: 'inherit' })
if (status !== 0) process.exit(status ?? 1)
cpSync('server/admin/page', 'dist/server/admin/page', { recursive: true })
// Copied, so that no app installs the whole package, or the install script of its dependency.
for (const name of SWAGGER_FILES) {
  cpSync(resolve(`swagger-ui-dist/${name}`), `dist/server/targets/reference/swagger-ui/${name}`)
}
chmodSync('dist/server/cli/main.js', 0o755)
