import { isThenable } from '../http/result.js'

export type Props = Record<string, unknown>

/** Props that go deeper are a cycle, which writing the JSON will report. */
const DEEPEST = 32

/** A prop that is not simply sent with every visit. */
export class SpecialProp {
  /** @internal */
  constructor(
    readonly kind: 'lazy' | 'defer' | 'always' | 'merge',
    readonly value: unknown,
    readonly group = 'default',
  ) {}
}

/** What a partial reload asks for. Each is a list of dotted paths. */
export interface Selection {
  only: string[]
  except: string[]
  reset: string[]
}

const covers = (paths: string[], path: string): boolean =>
  paths.some((it) => path === it || path.startsWith(`${it}.`))

/** A prop is also sent when only something inside it is asked for. */
function isSelected({ only, except }: Selection, path: string): boolean {
  if (covers(except, path)) return false
  return only.length === 0 || covers(only, path) || only.some((it) => it.startsWith(`${path}.`))
}

function isPlain(value: unknown): value is Props {
  if (typeof value !== 'object' || value === null || 'toJSON' in value) return false
  return [Object.prototype, null].includes(Object.getPrototypeOf(value) as object | null)
}

/** Works out the props of one response. A function that is not asked for is never called. */
export class PropResolver {
  readonly deferred = new Map<string, string[]>()
  readonly merged: string[] = []

  /** `selection` is absent on a full visit. */
  constructor(private readonly selection: Selection | undefined) {}

  /** `whole` is set inside an `always` prop, of which a partial reload leaves nothing out. */
  async resolve(props: Props, prefix = '', whole = false): Promise<Props> {
    const chosen = Object.entries(props).filter(([name, value]) =>
      this.#includes(prefix + name, value, whole),
    )
    const resolved = chosen.map(
      async ([name, value]) => [name, await this.#valueOf(prefix + name, value, whole)] as const,
    )
    return Object.fromEntries(await Promise.all(resolved))
  }

  #includes(path: string, value: unknown, whole: boolean): boolean {
    const special = value instanceof SpecialProp ? value : undefined
    const { selection } = this
    if (special?.kind === 'always') return true
    if (!selection) {
      if (special?.kind === 'defer') {
        this.deferred.set(special.group, [...(this.deferred.get(special.group) ?? []), path])
      }
      return special?.kind !== 'defer' && special?.kind !== 'lazy'
    }
    return whole || isSelected(selection, path)
  }

  async #valueOf(path: string, prop: unknown, whole: boolean): Promise<unknown> {
    let value = prop
    while (value instanceof SpecialProp || typeof value === 'function' || isThenable(value)) {
      if (value instanceof SpecialProp) {
        if (value.kind === 'merge' && !this.selection?.reset.includes(path)) this.merged.push(path)
        whole ||= value.kind === 'always'
        value = value.value
      } else if (typeof value === 'function') {
        value = (value as () => unknown)()
      } else {
        value = await value
      }
    }
    return isPlain(value) && path.split('.').length < DEEPEST ? this.resolve(value, `${path}.`, whole) : value
  }
}
