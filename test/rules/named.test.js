import { expect } from 'chai'
import { problemOf } from '../support/app.js'
import { requestFiles, startWithRequest } from '../validation/request-app.js'

describe("an app's own names for rules", () => {
  it('stand for their rules, use each other, and have messages', async () => {
    const rules = { price: ['money', 'max:${MOST}'], money: 'numeric|min:0', even: 'integer|custom:app.even' }
    const request = {
      body: { a: 'required|price', b: 'even' },
      messages: { 'a.price': 'No price', 'a.max': 'Too dear' },
    }
    const app = await startWithRequest(request, { rules }, { env: { MOST: '9' } })
    const errorsOf = async (json) => (await app.post('/', { json })).json.errors
    expect((await app.post('/', { form: 'a=1.5&b=2' })).json.body).to.eql({ a: 1.5, b: 2 })
    expect(await errorsOf({ a: -1, b: 3 })).to.eql({ a: ['No price'], b: ['3 is odd on /'] })
    expect(await errorsOf({ a: 'x' })).to.eql({ a: ['No price'] })
    expect(await errorsOf({ a: 10 })).to.eql({ a: ['Too dear'] })
    expect(await errorsOf({})).to.eql({ a: ['The a field is required.'] })
  })

  it("win over Waybill's, which stay within reach", async () => {
    const rules = { ulid: 'integer', email: 'email|ends_with:.org', max: 'max:1' }
    const app = await startWithRequest({ body: { a: 'ulid', b: 'email', c: 'max:2' } }, { rules })
    expect((await app.post('/', { json: { a: 1, b: 'a@b.org', c: 'ab' } })).status).to.equal(200)
    expect((await app.post('/', { json: { b: 'a' } })).json.errors.b).to.have.length(2)
  })

  const chain = (length, use) =>
    Object.fromEntries(
      Array.from({ length }, (_, at) => [`r${at}`, at === length - 1 ? 'string' : use(`r${at + 1}`)]),
    )

  for (const [rules, a, words] of [
    [{ x: 'y', y: 'required|x' }, 'x', 'BAD_RULE the rule `x` uses itself: x → y → x'],
    [{ money: 'numeric' }, 'money:2', 'BAD_RULE the rule `money` takes no argument'],
    [{ money: 'numeric' }, 'mony', 'did you mean `money`?'],
    [{ money: 'numeric' }, 'string|money', 'cannot be both'],
    [{ unused: 'min' }, '', 'is written like `min:8`'],
    [{ unused: 'numric' }, '', 'did you mean `numeric`?'],
    [{ 'a.b': 'string' }, '', 'cannot name a rule'],
    [{ money: 5 }, 'money', 'BAD_VALUE the rule `money` must be rules'],
    [{ money: [{ min: 0 }] }, 'money', 'no space after the colon'],
    [chain(30, (next) => `${next}|${next}`), 'r0', 'more than 100 rules'],
    [chain(40, (next) => next), 'r0', 'more than 32 other names'],
  ]) {
    it(`are refused at load: ${words}`, async () => {
      expect(await problemOf(requestFiles({ body: { a } }, { rules }))).to.include(words)
    })
  }
})
