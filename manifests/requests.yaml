# yaml-language-server: $schema=../schemas/manifest.schema.json
requests:
  CreateUser:
    body:
      name: required|between:2,50
      email: required|email|unique:users,email
      password: required|between:8,200
    messages:
      email.email: Please provide a valid email address

  CreatePost:
    body:
      title: required|max:200
      slug: [required, 'max:200', 'regex:^[a-z0-9]+(-[a-z0-9]+)*$', 'unique:posts,slug']
      body: required|max:10000

  UpdatePost:
    body:
      title: sometimes|required|max:200
      body: sometimes|required|max:10000

  CreateComment:
    body:
      body: required|max:2000
