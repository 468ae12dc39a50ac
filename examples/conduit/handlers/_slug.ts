import { randomBytes } from 'node:crypto'

/** Always ASCII. The random end keeps equal titles apart, and a title of "Feed" off the feed's path. */
export function slugFor(title: string): string {
  const plain = title.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase()
  const words = plain.slice(0, 80).match(/[a-z0-9]+/g) ?? ['article']
  return [...words, randomBytes(5).toString('hex')].join('-')
}
