import { basename } from 'node:path'
import { openApiOf } from '../generate/openapi.js'
import { openApp, readPlan, type AppFlags } from './app.js'
import { printJson } from './output.js'

export async function openapi(
  dir: string,
  flags: AppFlags & { title?: string; apiVersion: string },
): Promise<void> {
  const { layout } = openApp(dir, flags)
  printJson(
    await openApiOf(await readPlan(layout), {
      title: flags.title ?? basename(layout.dir),
      version: flags.apiVersion,
    }),
  )
}
