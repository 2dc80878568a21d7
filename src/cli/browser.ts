import { spawn } from 'node:child_process'
import { once } from 'node:events'

/** Starts the user's browser, with no shell, and does not wait for it. False where there is none to start. */
export async function openInBrowser(url: string): Promise<boolean> {
  const [program, ...args] = opener()
  if (program === undefined) return false
  const child = spawn(program, [...args, url], { detached: true, stdio: 'ignore' })
  child.unref()
  return once(child, 'spawn').then(
    () => true,
    () => false
  )
}

function opener(): string[] {
  const { BROWSER, DISPLAY, WAYLAND_DISPLAY, SSH_CONNECTION } = process.env
  if (BROWSER) return BROWSER === 'none' ? [] : [BROWSER]
  // Without a display, xdg-open would start a text browser that has no terminal.
  if (process.platform !== 'darwin' && process.platform !== 'win32')
    return DISPLAY || WAYLAND_DISPLAY ? ['xdg-open'] : []
  if (SSH_CONNECTION) return []
  return process.platform === 'darwin' ? ['open'] : ['rundll32', 'url.dll,FileProtocolHandler']
}
