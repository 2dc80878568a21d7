interface Dispatcher {
  dispatch(options: object, handler: unknown): boolean
}

/** Where `fetch` keeps its connections, and where a program that uses a proxy has put that. */
const SHARED = Symbol.for(`undici.globalDispatcher.${parseInt(process.versions.undici ?? '') >= 8 ? 2 : 1}`)

const dispatcher: Dispatcher = {
  dispatch(options, handler) {
    const shared: Dispatcher = Reflect.get(globalThis, SHARED)
    return shared.dispatch({ ...options, headersTimeout: 0, bodyTimeout: 0 }, handler)
  }
}

/** For a request that its signal alone ends. `fetch` gives up after 5 minutes of silence, and a task may take days. */
export function untimedFetch(url: string | URL, init?: RequestInit): Promise<Response> {
  return fetch(url, Object.assign({ dispatcher }, init))
}
