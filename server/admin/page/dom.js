// Strings only ever become text nodes and attribute values, so nothing from a manifest is read as markup.

export const byId = (id) => document.getElementById(id)

/** `name` is a tag with its classes, such as `span.pill.good`. A plain object among the rest gives attributes. */
export function element(name, ...contents) {
  return filled((tag) => document.createElement(tag), name, contents)
}

export function svgElement(name, ...contents) {
  return filled((tag) => document.createElementNS('http://www.w3.org/2000/svg', tag), name, contents)
}

function filled(create, name, contents) {
  const [tag, ...classes] = name.split('.')
  const node = create(tag)
  if (classes.length > 0) node.setAttribute('class', classes.join(' '))
  for (const content of present(contents)) {
    if (content.constructor !== Object) node.append(content)
    else for (const [attribute, value] of Object.entries(content)) node.setAttribute(attribute, value)
  }
  return node
}

/** Lets a caller write `condition && element(…)`. */
function present(contents) {
  return contents.flat(Infinity).filter(Boolean)
}

/** Gives a container these contents. Only what differs is touched, so focus and selection outlast a refresh. */
export function show(container, ...contents) {
  updateChildren(container, element('div', contents))
}

function updateChildren(node, wanted) {
  const children = [...wanted.childNodes]
  while (node.childNodes.length > children.length) node.lastChild.remove()
  for (const [at, child] of children.entries()) {
    if (node.childNodes[at]) update(node.childNodes[at], child)
    else node.append(child)
  }
}

function update(node, wanted) {
  if (node.isEqualNode(wanted)) return
  if (node.nodeName !== wanted.nodeName || node.nodeType === Node.TEXT_NODE) return node.replaceWith(wanted)
  for (const name of node.getAttributeNames()) {
    if (!wanted.hasAttribute(name)) node.removeAttribute(name)
  }
  for (const { name, value } of wanted.attributes) node.setAttribute(name, value)
  updateChildren(node, wanted)
}
