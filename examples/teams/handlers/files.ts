import { createReadStream } from 'node:fs'
import { mkdir, rm } from 'node:fs/promises'
import { join } from 'node:path'
import { json, type Context, type Handler } from 'waybill'

const folderOf = (env: Context['env']): string => env.UPLOADS ?? 'data/uploads'

/** The name on the disk is the app's own, since the client chose the other. */
export const store: Handler<'files.store'> = async ({ env, models, valid }) => {
  const [{ file }, storedAs] = [valid.body, crypto.randomUUID()]
  await mkdir(folderOf(env), { recursive: true })
  await file.saveAs(join(folderOf(env), storedAs))
  return json(await models.file.create({ name: file.name, size: file.size, stored_as: storedAs })).status(201)
}

export const download: Handler<'files.download'> = (ctx) => {
  ctx.attachment(ctx.params.file.name)
  ctx.type = 'application/octet-stream'
  return createReadStream(join(folderOf(ctx.env), ctx.params.file.stored_as))
}

export const destroy: Handler<'files.destroy'> = async ({ env, models, params: { file } }) => {
  await models.file.delete(file)
  await rm(join(folderOf(env), file.stored_as), { force: true })
}
