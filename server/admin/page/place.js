// The fragment says what is shown, as in `#routes?q=users`, so each view can be linked to and Back works.

export function currentPlace() {
  const [, name, query] = /^#?([^?]*)\??(.*)$/s.exec(location.hash)
  return { name, params: Object.fromEntries(new URLSearchParams(query)) }
}

export function linkTo(name, params = {}) {
  const query = String(new URLSearchParams(Object.entries(params).filter(([, value]) => value)))
  return query ? `#${name}?${query}` : `#${name}`
}

/** For what changes with each key, and should not fill the history. */
export function replacePlace(name, params) {
  history.replaceState(history.state, '', linkTo(name, params))
  dispatchEvent(new Event('hashchange'))
}
