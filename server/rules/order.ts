/** How a value must stand to a bound. */
export interface Order {
  /** The bound is the lower one. */
  isLower: boolean
  /** The bound itself is refused. */
  isStrict: boolean
}

export const ABOVE: Order = { isLower: true, isStrict: true }
export const AT_LEAST: Order = { isLower: true, isStrict: false }
export const BELOW: Order = { isLower: false, isStrict: true }
export const AT_MOST: Order = { isLower: false, isStrict: false }

export function holds({ isLower, isStrict }: Order, value: number, bound: number): boolean {
  if (value === bound) return !isStrict
  return isLower ? value > bound : value < bound
}

/** Whether a bound lets no more through than an old one. `gap` is the new less the old, or NaN if unknown. */
export function isWithin(order: Order, old: Order, gap: number): boolean {
  if (order.isLower !== old.isLower) return false
  return gap === 0 ? order.isStrict || !old.isStrict : holds(old, gap, 0)
}
