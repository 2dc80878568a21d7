/** In either alphabet, padded or not. `Buffer.from` would pass over whatever is not base64. */
export function isBase64(text: unknown): text is string {
  if (typeof text !== 'string') return false
  const digits = text.replace(/\s/g, '').replace(/==?$/, '')
  return !/[^\w+/-]/.test(digits) && digits.length % 4 !== 1
}
