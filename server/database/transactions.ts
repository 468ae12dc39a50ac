import type { Knex } from 'knex'

const outcomes = new WeakMap<Knex.Transaction, Promise<boolean>>()

export function outermostOf(transaction: Knex.Transaction): Knex.Transaction {
  return transaction.parentTransaction ? outermostOf(transaction.parentTransaction) : transaction
}

/** Whether what a running transaction writes will last. For a nested one, that is known once all around it have ended. */
export function isCommitted(transaction: Knex.Transaction): Promise<boolean> {
  if (!outcomes.has(transaction)) outcomes.set(transaction, outcomeOf(transaction))
  return outcomes.get(transaction)!
}

async function outcomeOf(transaction: Knex.Transaction): Promise<boolean> {
  const { parentTransaction: parent, rollback, executionPromise } = transaction
  const ofParent = parent ? isCommitted(parent) : true
  let isUndone = false
  // knex fulfils its promise after a `rollback()` without an error too.
  transaction.rollback = (error?: unknown) => {
    isUndone ||= !transaction.isCompleted()
    return rollback.call(transaction, error)
  }
  await executionPromise.catch(() => (isUndone = true))
  return !isUndone && ofParent
}
