// Lets `npm start` work straight after a clone: first Waybill, then this app's own packages.
import { execFileSync, execSync } from 'node:child_process'
import { existsSync } from 'node:fs'

execFileSync(process.execPath, ['scripts/ensure-built.js'], { cwd: '../..', stdio: 'inherit' })
if (!existsSync('node_modules/.package-lock.json')) execSync('npm ci --include=dev', { stdio: 'inherit' })
