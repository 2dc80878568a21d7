/** In bytes, which is also what a bare number means. */
export function readSize(text: string): number {
  const [, amount, prefix, suffix] =
    /^(\d{1,15}(?:\.\d+)?) ?(?:([kmg])(i?b)?|b)?$/.exec(text.toLowerCase()) ?? []
  const power = prefix === undefined ? 0 : 'kmg'.indexOf(prefix) + 1
  const result = Math.ceil(Number(amount) * (suffix === 'b' ? 1000 : 1024) ** power)
  if (Number.isSafeInteger(result)) return result
  throw new Error('Give a size such as 4096, 500kB, 64MiB or 2GiB.')
}
