import { json, type Context, type Handler } from 'waybill'

export async function isMember({ models, params, state, user }: Context<'projects.index'>): Promise<boolean> {
  state.member = await models.member.query().where({ team_id: params.team.id, user_id: user.id }).first()
  return state.member !== undefined
}

export const index: Handler<'teams.index'> = ({ models, paginate, user }) => {
  const mine = models.member.query().where({ user_id: user.id }).select('team_id')
  return paginate(models.team.query().whereIn('id', mine))
}

export const store: Handler<'teams.store'> = ({ db, models, user, valid }) =>
  db.transaction(async (transaction) => {
    const team = await models.team.using(transaction).create(valid.body)
    await models.member.using(transaction).create({ team_id: team.id, user_id: user.id, role: 'owner' })
    return json(team).status(201)
  })

/** The resource's scope fills in the team. */
export const addMember: Handler<'members.store'> = async ({ models, valid: { body } }) => {
  const user = await models.user.query().where({ email: body.email }).first()
  return json(await models.member.create({ user_id: user?.id, role: body.role })).status(201)
}
