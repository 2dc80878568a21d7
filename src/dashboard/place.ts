import { useEffect, useState } from 'preact/hooks'
import { type Asking, withQuery } from './api.js'

/** Where the reader is: `#/VIEW/ID?QUERY`. All that a reload or Back must keep is in it. */
export interface Place {
  view: string
  id?: string
  query: Record<string, string | undefined>
}

export function linkTo(view: string, id?: string, query?: Asking['query']): string {
  return withQuery(`#/${view}${id === undefined ? '' : `/${encodeURIComponent(id)}`}`, query)
}

/** The same place, with these parameters changed. */
export function changed({ view, id, query }: Place, changes: Asking['query']): string {
  return linkTo(view, id, { ...query, ...changes })
}

export function go(link: string): void {
  location.hash = link
}

function currentPlace(): Place {
  const [, view = '', id, query] = /^#\/([^/?]*)(?:\/([^?]+))?\/?(?:\?(.*))?$/.exec(location.hash) ?? []
  return { view, id: id && decoded(id), query: Object.fromEntries(new URLSearchParams(query)) }
}

function decoded(segment: string): string {
  try {
    return decodeURIComponent(segment)
  } catch {
    return segment
  }
}

export function usePlace(): Place {
  const [place, setPlace] = useState(currentPlace)
  useEffect(() => {
    const follow = (): void => setPlace(currentPlace())
    follow()
    addEventListener('hashchange', follow)
    return () => removeEventListener('hashchange', follow)
  }, [])
  return place
}
