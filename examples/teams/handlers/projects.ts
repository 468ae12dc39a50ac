import { AppError, type Handler } from 'waybill'

export const restore: Handler<'projects.restore'> = async ({ models, params: { id, team } }) => {
  const project = await models.project.query().withTrashed().where({ id, team_id: team.id }).first()
  const restored = project && (await models.project.restore(project))
  if (!restored) throw AppError.notFound('project not found')
  return restored
}
