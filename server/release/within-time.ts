const LIMIT_SECONDS = 30

/** Waits for app code at load. Code that never finishes would block every later reload. */
export async function withinTime<T>(work: T): Promise<Awaited<T>> {
  let timer: NodeJS.Timeout | undefined
  const timeout = new Promise<never>((_resolve, reject) => {
    timer = setTimeout(
      () => reject(new Error(`it did not finish in ${LIMIT_SECONDS} s`)),
      LIMIT_SECONDS * 1000,
    )
  })
  try {
    return await Promise.race([work, timeout])
  } finally {
    clearTimeout(timer)
  }
}
