import { spawnSync } from 'node:child_process'
import { chmodSync, cpSync, rmSync } from 'node:fs'
import { createRequire } from 'node:module'

rmSync('dist', { recursive: true, force: true })
const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc')
const { status } = spawnSync(process.execPath, [tsc, '--noEmitOnError'], { stdio: 'inherit' })
if (status !== 0) process.exit(status ?? 1)
cpSync('server/admin/page', 'dist/server/admin/page', { recursive: true })
chmodSync('dist/server/cli/main.js', 0o755)
