import { spawnSync } from 'node:child_process'
import { chmodSync, cpSync, rmSync } from 'node:fs'
import { createRequire } from 'node:module'

function findCompiler() {
  try {
    return createRequire(import.meta.url).resolve('typescript/bin/tsc')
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
chmodSync('dist/server/cli/main.js', 0o755)
