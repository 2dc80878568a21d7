import type { JSX } from 'preact'

const RING = 'M8 1.75a6.25 6.25 0 1 0 0 12.5 6.25 6.25 0 0 0 0-12.5Z'
const SHIELD = 'M8 1.75 2.75 3.5v4.25c0 3 2.1 5.3 5.25 6.5 3.15-1.2 5.25-3.5 5.25-6.5V3.5Z'

const PATHS = {
  overview: 'M1.5 8.5h3l2-5.5 3 10 2-4.5h3',
  catalog: 'M2.25 2.25h4.5v4.5h-4.5ZM9.25 2.25h4.5v4.5h-4.5ZM2.25 9.25h4.5v4.5h-4.5ZM9.25 9.25h4.5v4.5h-4.5Z',
  traces: 'M2 3.5h8M5 8h9M7.5 12.5h4',
  workflows:
    'M5.5 1.75h5v3.5h-5ZM1.75 10.75h4.5v3.5h-4.5ZM9.75 10.75h4.5v3.5h-4.5ZM8 5.25V8M4 10.75V8h8v2.75',
  policies: SHIELD,
  members:
    'M6 2.5a2.5 2.5 0 1 0 0 5 2.5 2.5 0 0 0 0-5ZM1.5 13.5c.4-2.3 2-3.5 4.5-3.5s4.1 1.2 4.5 3.5M10.75 2.75a2.5 2.5 0 0 1 0 4.5M12.5 10.4c1.1.600 1.8 1.6 2 3.1',
  log: 'M3.25 1.75h9.5v12.5h-9.5ZM5.75 5h4.5M5.75 8h4.5M5.75 11h2.5',
  verify: `${SHIELD}M5.75 7.9l1.6 1.6 3-3.25`,
  done: `${RING}M5.4 8.2l1.8 1.8 3.4-3.8`,
  failed: `${RING}M5.9 5.9l4.2 4.2M10.1 5.9l-4.2 4.2`,
  waiting: `${RING}M6.5 5.75v4.5M9.5 5.75v4.5`,
  running: 'M8 1.75A6.25 6.25 0 1 1 1.75 8',
  pending: RING,
  stopped: `${RING}M3.6 3.6l8.8 8.8`,
  passed: 'M3 4l4 4-4 4M9 4l4 4-4 4',
  warning: 'M8 2 1.5 13.5h13ZM8 6.5v3M8 11.5v.01',
  copy: 'M5.75 5.75h8v8h-8ZM10.25 3.5V2.25h-8v8H3.5',
  tick: 'M3 8.5l3.25 3.25L13 4.5',
  download: 'M8 2v8M4.75 7 8 10.25 11.25 7M2.5 13.5h11',
  upload: 'M8 10.5v-8M4.75 5.5 8 2.25l3.25 3.25M2.5 13.5h11',
  search: 'M7 2.25a4.75 4.75 0 1 0 0 9.5 4.75 4.75 0 0 0 0-9.5ZM10.5 10.5 14 14',
  next: 'M6 3.5 10.5 8 6 12.5',
  back: 'M10 3.5 5.5 8l4.5 4.5',
  lock: 'M3.25 7h9.5v7h-9.5ZM5.25 7V4.75a2.75 2.75 0 0 1 5.5 0V7',
  theme: `${RING}M8 4.5a3.5 3.5 0 0 1 0 7Z`,
  leave: 'M6 2.25H2.75v11.5H6M6.5 8H14M11 5l3 3-3 3'
}

export type IconName = keyof typeof PATHS

/** Never alone: a word stands beside it, or its control has a label. */
export function Icon({ name }: { name: IconName }): JSX.Element {
  return (
    <svg class={`icon icon-${name}`} viewBox="0 0 16 16" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  )
}
