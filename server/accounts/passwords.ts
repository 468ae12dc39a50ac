import { scrypt, timingSafeEqual } from 'node:crypto'
import { once } from 'node:events'
import { promisify } from 'node:util'
import { Worker } from 'node:worker_threads'
import { lazyLoader } from '../lazy.js'
import { inHashingTurn } from './hashing-turns.js'

const load = lazyLoader(import.meta.url)
const argon2 = (): typeof import('@node-rs/argon2') => load('@node-rs/argon2')

/** OWASP's first choice for argon2id, which is the library's algorithm by default. */
const COST = { memoryCost: 19_456, timeCost: 2, parallelism: 1 }
const COST_AS_STORED = `$argon2id$v=19$m=${COST.memoryCost},t=${COST.timeCost},p=${COST.parallelism}$`
/** Costs as much to check as a real hash, and fits no password. */
const DECOY = `${COST_AS_STORED}${'A'.repeat(22)}$${'A'.repeat(43)}`
/** bcrypt reads no further, so a longer password that it takes need not be the one that was chosen. */
const BCRYPT_BYTES = 72

interface Scheme {
  pattern: RegExp
  fits(password: string, hash: string): Promise<boolean>
}

const SCHEMES = {
  argon2: { pattern: /^\$argon2(id|i|d)\$/, fits: fitsArgon2 },
  bcrypt: { pattern: /^\$2[aby]\$\d\d\$[./A-Za-z\d]{53}$/, fits: fitsBcrypt },
  /** A salt and a key of 32 bytes in hex, with Node's default cost. */
  scrypt: { pattern: /^[\da-f]{32}:[\da-f]{64}$/, fits: fitsScrypt },
} satisfies Record<string, Scheme>

/**
 * Hashes with argon2id, off the main thread.
 *
 * @example
 * await models.user.create({ email, password: await hashPassword(password) })
 */
export async function hashPassword(password: string): Promise<string> {
  if (typeof password !== 'string') throw new TypeError(`A password must be text, not ${typeof password}`)
  return inHashingTurn(() => argon2().hash(password.normalize(), COST), { isPatient: true })
}

/** Takes argon2 and bcrypt hashes. Without a hash it takes as long, so that timing does not tell who has an account. */
export function verifyPassword(password: string, hash: string | null | undefined): Promise<boolean> {
  return verifyAmong(password, hash, [])
}

/** A failure costs one check of each kind that is among `decoys`, whichever kind the user's own hash is of. */
export async function verifyAmong(password: unknown, stored: unknown, decoys: string[]): Promise<boolean> {
  if (typeof password !== 'string') return false
  // A column of fixed width pads it.
  const hash = typeof stored === 'string' || Buffer.isBuffer(stored) ? String(stored).trim() : ''
  const own = costOf(hash)
  return inHashingTurn(async () => {
    if (own && (await fits(password, hash))) return true
    const others = new Map([DECOY, ...decoys].map((decoy) => [costOf(decoy), decoy]))
    for (const [cost, decoy] of others) {
      if (cost && cost !== own) await fits(password, decoy)
    }
    return false
  })
}

/** The same for hashes that take equally long to check. Nothing for text that is no known hash. */
export function costOf(hash: string): string | undefined {
  if (SCHEMES.argon2.pattern.test(hash)) return `${hash.split('$').slice(0, 4).join('$')}$`
  if (SCHEMES.bcrypt.pattern.test(hash)) return `bcrypt ${hash.split('$')[2]}`
  return SCHEMES.scrypt.pattern.test(hash) ? 'scrypt' : undefined
}

/** Whether a hash that this password fits should be replaced by one of `hashPassword`. */
export function isOutdated(hash: string, password: string): boolean {
  if (SCHEMES.bcrypt.pattern.test(hash)) return Buffer.byteLength(password) < BCRYPT_BYTES
  return !hash.startsWith('$argon2id$')
}

/** Tries the password with its accents composed, and as typed, which is how other frameworks hash it. */
async function fits(password: string, hash: string): Promise<boolean> {
  const scheme: Scheme = Object.values(SCHEMES).find(({ pattern }) => pattern.test(hash))!
  for (const spelling of new Set([password.normalize(), password])) {
    if (await scheme.fits(spelling, hash)) return true
  }
  return false
}

async function fitsArgon2(password: string, hash: string): Promise<boolean> {
  const { verify } = argon2()
  // It throws for a hash that is cut off or damaged.
  return verify(hash, password).catch(() => false)
}

/** The library is plain JavaScript, and would hold up every request for a quarter of a second. */
async function fitsBcrypt(password: string, hash: string): Promise<boolean> {
  const thread = new Worker(new URL('./bcrypt-thread.js', import.meta.url), {
    workerData: [password, hash],
    execArgv: [],
    env: {},
  })
  const [isRight] = (await once(thread, 'message')) as [boolean]
  return isRight
}

async function fitsScrypt(password: string, hash: string): Promise<boolean> {
  const [salt = '', key = ''] = hash.split(':')
  const expected = Buffer.from(key, 'hex')
  return timingSafeEqual(expected, (await promisify(scrypt)(password, salt, expected.length)) as Buffer)
}
