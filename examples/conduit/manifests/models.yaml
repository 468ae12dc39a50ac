# yaml-language-server: $schema=../../../schemas/manifest.schema.json
auth: { model: user }

models:
  user: { table: users, hidden: [email, password] }
  follow: { table: follows }
  article: { table: articles }
  tag: { table: tags }
  favorite: { table: favorites }
  comment: { table: comments }
