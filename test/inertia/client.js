/** The page object in a first HTML page, found as the client finds it. */
export function embeddedPage({ text }) {
  return JSON.parse(/<script data-page="app" type="application\/json">(.*?)<\/script/is.exec(text)[1])
}

/** Sends the headers of the Inertia client and keeps cookies, but follows no redirect. */
export function visitorOf(app) {
  const cookies = new Map()
  const call =
    (method) =>
    async (path, { headers, ...options } = {}) => {
      const response = await app[method](path, {
        ...options,
        headers: {
          'x-inertia': 'true',
          accept: 'text/html, application/xhtml+xml',
          cookie: [...cookies].map((pair) => pair.join('=')).join('; '),
          ...headers,
        },
      })
      for (const line of response.headers['set-cookie'] ?? []) {
        const [, name, value] = /^([^=]+)=([^;]*)/.exec(line)
        if (value) cookies.set(name, value)
        else cookies.delete(name)
      }
      return response
    }
  const methods = ['get', 'post', 'put', 'patch', 'delete'].map((method) => [method, call(method)])
  return { cookies, ...Object.fromEntries(methods) }
}
