import { isMultipart, valueKind } from '../../schema/media-type.js'

export function kindOf(type: string): 'text' | 'json' | 'bytes' | 'parts' {
  return isMultipart(type) ? 'parts' : valueKind(type)
}

export function base64Of(data: Blob): Promise<string> {
  return new Promise((resolve, reject) => {
    const reader = new FileReader()
    reader.addEventListener('load', () => {
      const url = String(reader.result)
      resolve(data.size === 0 ? '' : url.slice(url.lastIndexOf(',') + 1))
    })
    reader.addEventListener('error', () => reject(new Error('The file could not be read. Choose it again.')))
    reader.readAsDataURL(data)
  })
}

export function bytesOf(base64: string): Uint8Array<ArrayBuffer> {
  const binary = atob(base64)
  const bytes = new Uint8Array(binary.length)
  for (let at = 0; at < bytes.length; at++) bytes[at] = binary.charCodeAt(at)
  return bytes
}
