# yaml-language-server: $schema=../../../schemas/manifest.schema.json

# PostgreSQL cannot store a NUL character, or compare with one.
x-no-nul: &noNul 'regex:^[^\x00]*$'

x-page: &page
  limit: integer|min:1|default:20
  offset: integer|min:0|default:0

x-tags: &tags
  article.tagList: array|max:100
  article.tagList.*: ['max:100', *noNul]

requests:
  Register:
    body:
      user: required
      user.username: [required, 'max:100', *noNul, 'unique:users,username']
      user.email: required|email|unique:users,email
      user.password: required|between:8,256

  LogIn:
    body:
      user: required
      user.email: required|email
      user.password: required

  UpdateUser:
    body:
      user: required|min:1
      user.username: [sometimes, required, 'max:100', *noNul, 'unique:users,username,state.user']
      user.email: sometimes|required|email|unique:users,email,state.user
      user.password: sometimes|required|between:8,256
      user.bio: [nullable, 'max:10000', *noNul]
      user.image: [nullable, 'max:2048', *noNul]
    messages:
      user.min: must have at least one field

  ListArticles:
    query:
      <<: *page
      tag: [*noNul]
      author: [*noNul]
      favorited: [*noNul]

  Feed:
    query: *page

  CreateArticle:
    body:
      article: required
      article.title: [required, 'max:255', *noNul]
      article.description: [required, 'max:1000', *noNul]
      article.body: [required, 'max:200000', *noNul]
      <<: *tags

  UpdateArticle:
    authorize: articles.isAuthor
    body:
      article: required
      article.title: [sometimes, required, 'max:255', *noNul]
      article.description: [sometimes, required, 'max:1000', *noNul]
      article.body: [sometimes, required, 'max:200000', *noNul]
      <<: *tags

  CreateComment:
    body:
      comment: required
      comment.body: [required, 'max:10000', *noNul]
