/** The server answered, and said no. */
export class Refusal extends Error {
  constructor(status, { error = `The server answered ${status}`, diagnostics = [] }) {
    super(error)
    Object.assign(this, { status, diagnostics })
  }
}

export function ask(question, query = {}, patienceMs = 10_000) {
  return send(`page/${question}?${new URLSearchParams(query)}`, { signal: AbortSignal.timeout(patienceMs) })
}

export async function send(path, options) {
  // `fetch` refuses a relative URL on a page whose own address holds the token.
  const response = await fetch(new URL(path, location.origin + location.pathname), options)
  if (response.ok) return response.json()
  throw new Refusal(response.status, await response.json().catch(() => ({})))
}
