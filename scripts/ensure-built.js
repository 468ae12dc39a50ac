// Lets `npm start` and `npm test` work straight after a clone or a pull.
import { execSync } from 'node:child_process'
import { readdirSync, statSync } from 'node:fs'
import { join } from 'node:path'

const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0
const sources = ['server', 'schemas'].flatMap((folder) =>
  readdirSync(folder, { recursive: true }).map((name) => join(folder, name)),
)

if (modified('node_modules/.package-lock.json') === 0) {
  execSync('npm ci --include=dev', { stdio: 'inherit' })
} else if (Math.max(...sources.map(modified)) > modified('dist/server/cli/main.js')) {
  execSync('npm run build', { stdio: 'inherit' })
}
