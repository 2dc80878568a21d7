export interface Stored {
  get(): string | undefined
  set(value: string | undefined): void
}

/** Lasts only as long as the page where the browser refuses storage. */
function stored(area: 'localStorage' | 'sessionStorage', key: string): Stored {
  let fallback: string | undefined
  return {
    get() {
      try {
        return window[area].getItem(key) ?? fallback
      } catch {
        return fallback
      }
    },
    set(value) {
      try {
        if (value === undefined) window[area].removeItem(key)
        else window[area].setItem(key, value)
      } catch {
        fallback = value
      }
    }
  }
}

export const storedToken = stored('sessionStorage', 'pervasive.token')
export const storedTheme = stored('localStorage', 'pervasive.theme')
