import { randomUUID } from 'node:crypto'
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { messageOf } from '../diagnostics/report.js'
import type { Database } from './database.js'

/** An empty database that nothing else uses. */
export interface Scratch {
  url: string
  remove(): Promise<void>
}

/** A file, since one in memory would not be the same for a second connection. */
export async function scratchFile(): Promise<Scratch> {
  const folder = await mkdtemp(join(tmpdir(), 'waybill-scratch-'))
  return {
    url: `sqlite:${join(folder, 'test.sqlite')}`,
    remove: () => rm(folder, { recursive: true, force: true }),
  }
}

/** On the server that `url` names. Nothing in the database that it names is touched. */
export async function scratchOn(server: Database, url: string): Promise<Scratch> {
  const name = `waybill_test_${randomUUID().replaceAll('-', '')}`
  await server.knex.raw('create database ??', [name]).catch((cause: unknown) => {
    throw new Error(`no scratch database can be made beside ${server.dialect.label}: ${messageOf(cause)}`, {
      cause,
    })
  })
  // App code may have left a connection of its own open.
  const force = /^postgres/i.test(url) ? ' with (force)' : ''
  return {
    url: withDatabase(url, name),
    async remove() {
      await server.knex.raw(`drop database if exists ??${force}`, [name])
    },
  }
}

/** By text, since a URL for a Unix socket is none to `URL`. A driver would let the query name a database too. */
function withDatabase(url: string, name: string): string {
  const [, start = '', query = ''] = /^(\w+:\/\/[^/?]*)[^?]*\??(.*)$/s.exec(url.trim()) ?? []
  const kept = query.split('&').filter((pair) => pair !== '' && !/^(database|dbname|db)=/i.test(pair))
  return `${start}/${name}${kept.length > 0 ? `?${kept.join('&')}` : ''}`
}
