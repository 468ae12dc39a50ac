/** Letter case and a schema may make no difference to the database. */
export function mayBeSameTable(one: string, other: string): boolean {
  const bare = (name: string): string => name.toLowerCase().replace(/^.*\./, '')
  return one === other || bare(one) === bare(other)
}
