# yaml-language-server: $schema=../schemas/manifest.schema.json
auth: { model: user }

models:
  user: { table: users, hidden: [email, password] }
  post: { table: posts }
  comment: { table: comments }
