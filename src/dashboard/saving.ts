const RELEASE_AFTER = 60_000

/** Saved as plain bytes: under a peer's own type, the file could open as a page of this origin. */
export function save(name: string, data: BlobPart[]): void {
  const link = document.createElement('a')
  link.href = URL.createObjectURL(new Blob(data, { type: 'application/octet-stream' }))
  link.download = name
  link.click()
  setTimeout(() => URL.revokeObjectURL(link.href), RELEASE_AFTER)
}
