import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { parseEnv } from 'node:util'
import { decodeText } from '../manifest/decode.js'
import type { Variables } from '../manifest/environment.js'

/** The app's `.env`, under the variables that are already set. */
export function withDotenv(dir: string, variables: Variables): Variables {
  try {
    return { ...parseEnv(decodeText(readFileSync(join(dir, '.env'))).text), ...variables }
  } catch (error) {
    // A folder named `.env` is some other tool's.
    if (/^(ENOENT|ENOTDIR|EISDIR)$/.test(String((error as NodeJS.ErrnoException).code))) return variables
    throw error
  }
}
