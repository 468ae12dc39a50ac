import { closeSync, openSync } from 'node:fs'
import { createRequire } from 'node:module'
import { devNull } from 'node:os'

/** More than reading one module after another needs, for what other threads open meanwhile. */
const SPARE_DESCRIPTORS = 8

/**
 * Throws while the process is short of file descriptors. Node remembers a module that it could not
 * read as missing for good, so it must not be asked to try.
 */
export function requireSpareDescriptors(count = SPARE_DESCRIPTORS): void {
  const opened: number[] = []
  try {
    while (opened.length < count) opened.push(openSync(devNull, 'r'))
  } finally {
    for (const descriptor of opened) closeSync(descriptor)
  }
}

export function isShortOfDescriptors(error: unknown): boolean {
  return ['EMFILE', 'ENFILE'].includes(String((error as NodeJS.ErrnoException | undefined)?.code))
}

/**
 * Gives a function that loads a module when it is first wanted, without waiting. A load that fails for
 * want of descriptors can be tried again. `from` is the caller's `import.meta.url`.
 */
export function lazyLoader(from: string): <Module>(name: string) => Module {
  const require = createRequire(from)
  const loaded = new Map<string, unknown>()
  return <Module>(name: string): Module => {
    if (!loaded.has(name)) {
      requireSpareDescriptors()
      loaded.set(name, require(name))
    }
    return loaded.get(name) as Module
  }
}
