import type { JSX } from 'preact'
import { DASHBOARD_LIMITS } from '../../objects/limits.js'
import { count, counted, sentence } from '../format.js'
import type { Peer } from '../shapes.js'

const [WIDTH, HEIGHT] = [320, 250]
const [X, Y] = [WIDTH / 2, HEIGHT / 2]
/** The nearer the route, the nearer the ring. */
const RINGS = { self: 0, loopback: 74, direct: 90, relayed: 104 }
const MOST_LABELS = 10

export function PeerMap({ peers }: { peers: Peer[] }): JSX.Element {
  // In a fixed order, so that a peer keeps its place from one status to the next.
  const drawn = peers
    .toSorted((one, other) => (one.did < other.did ? -1 : 1))
    .slice(0, DASHBOARD_LIMITS.drawnPeers)
  const routes = [...new Set(peers.map(({ route }) => route))].sort()
  const outermost = Math.max(...routes.map((route) => RINGS[route]))
  const radiusOf = (route: Peer['route']): number => RINGS[route] + (96 - outermost)
  return (
    <figure class="peer-map">
      <svg
        viewBox={`0 0 ${WIDTH} ${HEIGHT}`}
        role="img"
        aria-label={`This node and ${counted(peers.length, 'peer')}`}
      >
        {routes.map((route) => (
          <circle key={route} class="ring" cx={X} cy={Y} r={radiusOf(route)} />
        ))}
        {drawn.map(({ did, route, address }, index) => {
          const angle = (2 * Math.PI * (index + 0.5)) / drawn.length - Math.PI / 2
          const [x, y] = [X + radiusOf(route) * Math.cos(angle), Y + radiusOf(route) * Math.sin(angle)]
          return (
            <g key={did} class={route}>
              <title>{`${did}\n${address}`}</title>
              <line x1={X} y1={Y} x2={x} y2={y} />
              <circle class="peer" cx={x} cy={y} r="7" />
              {drawn.length <= MOST_LABELS && (
                <text x={x} y={y < Y - 1 ? y - 14 : y + 22}>
                  …{did.slice(-8)}
                </text>
              )}
            </g>
          )
        })}
        <circle class="halo" cx={X} cy={Y} r="20" />
        <circle class="self" cx={X} cy={Y} r="11">
          <title>This node</title>
        </circle>
      </svg>
      <figcaption class="legend">
        <i class="self" />
        This node
        {routes.map((route) => (
          <>
            <i class={route} />
            {sentence(route)} {count(peers.filter((peer) => peer.route === route).length)}
          </>
        ))}
        {peers.length > drawn.length && <span>({count(drawn.length)} are drawn)</span>}
      </figcaption>
    </figure>
  )
}
