export interface Disposable {
  /** A promise stands for what it gives. */
  value: unknown
  dispose: ((value: never) => unknown) | undefined
}

/** Newest first, since a value may need an older one to the last. */
export async function disposeAll(
  oldestFirst: Disposable[],
  onError: (error: unknown) => void,
): Promise<void> {
  for (const { value, dispose } of oldestFirst.toReversed()) {
    try {
      await dispose?.((await value) as never)
    } catch (error) {
      onError(error)
    }
  }
}
