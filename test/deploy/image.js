import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { parse } from 'yaml'
import { readSettings } from '#server/cli/serve-flags.js'
import { ROOT } from '../support/files.js'

export const readText = (name) => readFileSync(join(ROOT, name), 'utf8')
export const readYaml = (name) => parse(readText(name), { merge: true })

/** The words after an instruction in the Dockerfile's last stage. */
export function instruction(name) {
  const lastStage = readText('Dockerfile')
    .split(/^FROM /m)
    .at(-1)
  return [...lastStage.matchAll(new RegExp(`^${name} (.+)$`, 'gm'))].flatMap(([, rest]) => rest.split(' '))
}

export const IMAGE_ENV = Object.fromEntries(instruction('ENV').map((pair) => pair.split('=')))

/** What `serve` makes of these variables in the image. */
export const settingsWith = (variables) => readSettings({}, { ...IMAGE_ENV, ...variables })

/** Tests listen on loopback, and on free ports. */
export const LOCAL_PORTS = {
  WAYBILL_HOST: '127.0.0.1',
  WAYBILL_PORT: '0',
  WAYBILL_ADMIN_HOST: '127.0.0.1',
  WAYBILL_ADMIN_PORT: '0',
}
