import { createContext } from 'preact'
import { useContext, useEffect, useState } from 'preact/hooks'
import { DASHBOARD_LIMITS } from '../objects/limits.js'
import { faultOf, json } from './api.js'
import { useInView } from './loading.js'
import type { Status } from './shapes.js'
import { storedToken } from './stored.js'

export interface Session {
  /** `spent`: the link was used or too old. `ended`: the daemon no longer knows this tab's token. */
  state: 'connecting' | 'live' | 'gone' | 'signed-out' | 'spent' | 'ended'
  /** The latest, which stays when the daemon goes. */
  status?: Status
  /** Goes up with each status. */
  pulse: number
}

const CONNECTING: Session = { state: 'connecting', pulse: 0 }

export const SessionContext = createContext(CONNECTING)

export const useSession = (): Session => useContext(SessionContext)

/** Changes when the log grows, and when the daemon comes back. */
export function useLogRevision(): string {
  const { state, status } = useSession()
  return `${state} ${status?.log}`
}

/** The code leaves the address first, so that the history does not keep it. */
function takeCode(): string | undefined {
  const [, code] = /^#code=(.*)$/.exec(location.hash) ?? []
  if (code !== undefined) history.replaceState(null, '', '#/')
  return code
}

/** Signs in by the link in the address, and then asks for the node's status for as long as the tab is in view. */
export function useDaemon(): [session: Session, signOut: () => void] {
  const [session, setSession] = useState(CONNECTING)
  const [code, setCode] = useState(takeCode)
  const inView = useInView()

  useEffect(() => {
    const follow = (): void => setCode((pending) => takeCode() ?? pending)
    addEventListener('hashchange', follow)
    return () => removeEventListener('hashchange', follow)
  }, [])

  useEffect(() => {
    if (code === undefined) return
    setSession(CONNECTING)
    void json<{ token: string }>('/v1/sign-in', { body: { code } })
      .then(
        ({ token }) => storedToken.set(token),
        (error) => setSession({ state: faultOf(error).code === 'UNREACHABLE' ? 'gone' : 'spent', pulse: 0 })
      )
      .then(() => setCode(undefined))
  }, [code])

  useEffect(() => {
    if (code !== undefined) return undefined
    const token = storedToken.get()
    if (token === undefined) {
      setSession((old) => (old.state === 'connecting' ? { state: 'signed-out', pulse: 0 } : old))
      return undefined
    }
    let hasLeft = false
    const isOver = (): boolean => hasLeft || storedToken.get() !== token
    let timer: ReturnType<typeof setTimeout> | undefined
    async function beat(): Promise<void> {
      try {
        const signal = AbortSignal.timeout(DASHBOARD_LIMITS.pulseTimeout)
        const status = await json<Status>('/v1/status', { signal })
        if (!isOver()) setSession(({ pulse }) => ({ state: 'live', status, pulse: pulse + 1 }))
      } catch (error) {
        if (isOver()) return
        if (faultOf(error).code === 'UNAUTHORIZED') {
          storedToken.set(undefined)
          return setSession({ state: 'ended', pulse: 0 })
        }
        setSession((old) => ({ ...old, state: 'gone' }))
      }
      if (!isOver() && inView) timer = setTimeout(() => void beat(), DASHBOARD_LIMITS.pulse)
    }
    void beat()
    return () => {
      hasLeft = true
      clearTimeout(timer)
    }
  }, [code, inView])

  function signOut(): void {
    // The tab forgets its token even if the daemon cannot be told.
    json('/v1/sign-out', { body: {} }).catch(() => {})
    storedToken.set(undefined)
    setSession({ state: 'signed-out', pulse: 0 })
  }
  return [session, signOut]
}
