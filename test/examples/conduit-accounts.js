import { expect } from 'chai'
import { SignJWT } from 'jose'
import { bodyOf, expectErrors, JWT_SECRET, PASSWORD } from './conduit-app.js'
import { OLD } from './old-password.js'

const BLANK = "can't be blank"
const TAKEN = 'has already been taken'
const ada = { username: 'ada', email: 'ada@example.com', bio: null, image: null }

function accountIn(response, status) {
  const { token, ...user } = bodyOf(response, status).user
  expect(token).to.match(/^[\w-]+\.[\w-]+\.[\w-]+$/)
  return user
}

export function testAccounts(start) {
  it('registers, logs in and shows the current user', async () => {
    const { guest, withToken, db } = await start()
    const user = { username: 'ada', email: ada.email, password: PASSWORD }
    expect(accountIn(await guest.post('/users', { user: { ...user, id: 7, bio: 'x' } }), 201)).to.eql(ada)
    const login = await guest.post('/users/login', { user })
    expect(accountIn(login)).to.eql(ada)
    expect(accountIn(await withToken(login.json.user.token).get('/user'))).to.eql(ada)

    await guest.post('/users', { user: { ...user, username: 'bob', email: 'bob@example.com' } })
    const [first, second] = await db('users').pluck('password')
    expect(first)
      .to.match(/^\$argon2id\$/)
      .and.not.equal(second)
  })

  it('takes a password that an earlier release stored', async () => {
    const { guest, signUp, db } = await start()
    await signUp('ada')
    await db('users').update({ password: OLD.hash })
    const user = { email: ada.email, password: OLD.password }
    expect(accountIn(await guest.post('/users/login', { user }))).to.eql(ada)
  })

  it('refuses bad registrations and logins', async () => {
    const { guest, signUp } = await start()
    await signUp('ada')
    const user = { username: 'bob', email: 'bob@example.com', password: PASSWORD }
    for (const [fields, status, errors] of [
      [
        { username: '', email: null, password: undefined },
        422,
        { username: BLANK, email: BLANK, password: BLANK },
      ],
      [{ email: 'bob' }, 422, { email: 'is invalid' }],
      [{ username: 7 }, 422, { username: 'must be a string' }],
      [{ password: '7 chars' }, 422, { password: 'must be between 8 and 256 characters' }],
      [{ username: 'ada' }, 409, { username: TAKEN }],
      [{ email: ada.email }, 409, { email: TAKEN }],
      [{ username: 'ada', email: '' }, 422, { username: TAKEN, email: BLANK }],
    ]) {
      expectErrors(await guest.post('/users', { user: { ...user, ...fields } }), status, errors)
    }
    expectErrors(await guest.post('/users'), 422, { user: BLANK })

    const logIn = (email, password) => guest.post('/users/login', { user: { email, password } })
    expectErrors(await logIn('', ''), 422, { email: BLANK, password: BLANK })
    expectErrors(await logIn('ada@', PASSWORD), 422, { email: 'is invalid' })
    expectErrors(await logIn(ada.email, 'wrong'), 401, { credentials: 'invalid' })
    expectErrors(await logIn(user.email, PASSWORD), 401, { credentials: 'invalid' })
  })

  it('updates the current user', async () => {
    const { guest, signUp } = await start()
    const client = await signUp('ada')
    const update = async (user) => accountIn(await client.put('/user', { user }))
    const about = { bio: 'Counts', image: 'https://example.com/ada.png' }
    expect(await update(ada)).to.eql(ada)
    for (const empty of ['', null]) {
      expect(await update(about)).to.eql({ ...ada, ...about })
      expect(await update({ bio: empty })).to.eql({ ...ada, image: about.image })
      expect(await update({ image: empty })).to.eql(ada)
    }

    const renamed = { ...ada, username: 'Ада Л', email: 'new@example.com' }
    const password = 'a'.repeat(64)
    await update({ ...renamed, password })
    expect(accountIn(await client.get('/user'))).to.eql(renamed)
    expect(bodyOf(await guest.get(encodeURI('/profiles/Ада Л'))).profile.username).to.equal('Ада Л')
    const logIn = (password) => guest.post('/users/login', { user: { email: renamed.email, password } })
    expect([(await logIn(password)).status, (await logIn(PASSWORD)).status]).to.eql([200, 401])
  })

  it('refuses bad updates of the current user', async () => {
    const { signUp } = await start()
    const [client] = [await signUp('ada'), await signUp('bob')]
    const update = (user) => client.put('/user', { user })
    for (const field of ['username', 'email', 'password']) {
      for (const empty of ['', null]) expectErrors(await update({ [field]: empty }), 422, { [field]: BLANK })
    }
    expectErrors(await update({ email: 'ada' }), 422, { email: 'is invalid' })
    expectErrors(await update({ password: 'short' }), 422, {
      password: 'must be between 8 and 256 characters',
    })
    expectErrors(await update({}), 422, { user: 'must have at least one field' })
    expectErrors(await update({ username: 'bob', email: 'bob@example.com' }), 409, {
      username: TAKEN,
      email: TAKEN,
    })
    expect(accountIn(await client.get('/user'))).to.eql(ada)
  })

  it('wants a good token of a user who exists', async () => {
    const { guest, signUp, withToken, db } = await start()
    const [gone] = [await signUp('ada'), await signUp('bob')]
    await db('users').where({ username: 'ada' }).delete()
    const signed = (secret, expiry) =>
      new SignJWT({ sub: '2' })
        .setProtectedHeader({ alg: 'HS256' })
        .setExpirationTime(expiry)
        .sign(Buffer.from(secret))
    expect(bodyOf(await withToken(await signed(JWT_SECRET, '1h')).get('/user')).user.username).to.equal('bob')
    const bad = [gone.token, 'nonsense', await signed('another', '1h'), await signed(JWT_SECRET, 1)]

    const required = [
      ...['get /user', 'put /user', 'post /profiles/bob/follow', 'delete /profiles/bob/follow'],
      ...['get /articles/feed', 'post /articles', 'put /articles/a', 'delete /articles/a'],
      ...['post /articles/a/favorite', 'delete /articles/a/favorite'],
      ...['post /articles/a/comments', 'delete /articles/a/comments/1'],
    ]
    const optional = ['get /profiles/bob', 'get /articles', 'get /articles/a/comments', 'get /articles/a']
    for (const operation of [...required, ...optional]) {
      const [method, path] = operation.split(' ')
      if (required.includes(operation)) expectErrors(await guest[method](path), 401, { token: 'is missing' })
      for (const token of bad)
        expectErrors(await withToken(token)[method](path), 401, { token: 'is invalid' })
    }
  })

  it('follows and unfollows, also twice', async () => {
    const { guest, signUp } = await start()
    const [ada, bob] = [await signUp('ada'), await signUp('bob')]
    const profile = (following) => ({ profile: { username: 'bob', bio: null, image: null, following } })
    for (const [method, following] of [
      ['post', true],
      ['post', true],
      ['delete', false],
      ['delete', false],
    ]) {
      expect(bodyOf(await ada[method]('/profiles/bob/follow'))).to.eql(profile(following))
      expect(bodyOf(await ada.get('/profiles/bob'))).to.eql(profile(following))
      expect(bodyOf(await guest.get('/profiles/bob'))).to.eql(profile(false))
      expect(bodyOf(await bob.get('/profiles/ada')).profile.following).to.equal(false)
      expectErrors(await ada[method]('/profiles/nobody/follow'), 404, { profile: 'not found' })
    }
    expectErrors(await guest.get('/profiles/nobody'), 404, { profile: 'not found' })
  })
}
