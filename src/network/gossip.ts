import { type GossipSub, gossipsub, StrictNoSign, TopicValidatorResult } from '@libp2p/gossipsub'
import type { PeerId } from '@libp2p/interface'
import { overlayPrefix } from '../objects/domain-tags.js'
import { messageOf } from '../objects/errors.js'
import { NETWORK_LIMITS } from '../objects/limits.js'
import { lruTable } from '../objects/lru-table.js'
import type { Logger } from '../objects/logger.js'
import { sha256 } from '../objects/sha256.js'
import { hostsOf, isCircuit, scopeOf } from './addresses.js'
import type { Components } from './components.js'
import type { Gossip, GossipVerdict } from './interfaces.js'
import { didOf } from './peer-ids.js'
import { RateLimit } from './rate-limit.js'

const RESULTS: Record<GossipVerdict, TopicValidatorResult> = {
  accept: TopicValidatorResult.Accept,
  ignore: TopicValidatorResult.Ignore,
  reject: TopicValidatorResult.Reject
}

/** The addresses on which many peers are no sign of a Sybil: one machine, one LAN, or one relay. */
class SharedAddresses extends Set<string> {
  readonly #components: Components

  constructor(components: Components) {
    super()
    this.#components = components
  }

  override has(ip: string): boolean {
    if (scopeOf(ip) !== 'public') return true
    return this.#components.connectionManager
      .getConnections()
      .some(({ remoteAddr }) => isCircuit(remoteAddr) && hostsOf(remoteAddr).includes(ip))
  }
}

/** GossipSub leaves its next heartbeat running when it stops, which holds the process for a second. */
function cancelHeartbeat(service: GossipSub): void {
  const status: { heartbeatTimeout?: NodeJS.Timeout } | undefined = Reflect.get(service, 'status')
  clearTimeout(status?.heartbeatTimeout)
}

/** GossipSub resets a stream whose buffer is full, and opens no other for as long as the connection lasts. */
function reopenStreams({ registrar }: Components): void {
  registrar.use((stream, connection, next) => {
    const reopen = (): void => {
      if (connection.status !== 'open') return
      for (const topology of registrar.getTopologies(stream.protocol))
        void topology.onConnect?.(connection.remotePeer, connection)
    }
    if (stream.direction === 'outbound' && stream.protocol.startsWith('/meshsub/'))
      stream.addEventListener('close', () => setTimeout(reopen, NETWORK_LIMITS.checkInterval).unref())
    next(stream, connection)
  })
}

/** GossipSub for messages that carry their own signatures. */
export class OverlayGossip implements Gossip {
  readonly service: GossipSub
  readonly #prefix: string
  readonly #logger: Logger
  /** Invalid messages by peer id. The count lapses once the peer has sent none for a while. */
  readonly #rejected = lruTable<number>(NETWORK_LIMITS.trackedPeers, { ttl: NETWORK_LIMITS.gossipPenalty })
  readonly #limit = new RateLimit(NETWORK_LIMITS.gossipRate)

  constructor(components: Components, overlay: string, logger: Logger) {
    this.#prefix = `${overlayPrefix(overlay)}/`
    this.#logger = logger
    this.service = gossipsub({
      globalSignaturePolicy: StrictNoSign,
      // With the topic in the id, a copy that was refused on one topic cannot shadow the message on its own.
      msgIdFn: ({ topic, data }) => sha256(Buffer.concat([Buffer.from(`${topic}\0`), data])),
      allowPublishToZeroTopicPeers: true,
      ignoreDuplicatePublishError: true,
      fallbackToFloodsub: false,
      runOnLimitedConnection: true,
      maxInboundDataLength: NETWORK_LIMITS.gossipBytes,
      maxOutboundBufferSize: NETWORK_LIMITS.gossipBytes,
      // A message on a topic with no validator would count as valid, and be kept, at any rate.
      dataTransform: {
        inboundTransform: (topic, data) => {
          if (!this.service.topicValidators.has(topic)) throw new Error('The topic is not subscribed to')
          return data
        },
        outboundTransform: (_topic, data) => data
      },
      scoreParams: {
        IPColocationFactorWhitelist: new SharedAddresses(components),
        // One invalid message costs a peer its place in the mesh, and nine get it ignored.
        appSpecificScore: (peerId) => -((this.#rejected.get(peerId) ?? 0) ** 2),
        appSpecificWeight: 1,
        // By default every departed peer is kept for an hour, and counts against the others at its address.
        retainScore: NETWORK_LIMITS.gossipPenalty
      }
    })(components)
    Object.assign(this.service, { beforeStop: () => cancelHeartbeat(this.service) })
    reopenStreams(components)
  }

  subscribe(topic: string, receive: Parameters<Gossip['subscribe']>[1]): void {
    const name = this.#prefix + topic
    const judge = async (source: PeerId, bytes: Uint8Array): Promise<GossipVerdict> => {
      const from = didOf(source)
      if (from === undefined || this.#limit.take(from) > 0) return 'ignore'
      try {
        const verdict = await receive(bytes, from)
        const id = source.toString()
        if (verdict === 'reject') this.#rejected.set(id, (this.#rejected.get(id) ?? 0) + 1)
        return verdict
      } catch (error) {
        this.#logger.error({ topic, peer: from, error: messageOf(error) }, 'A gossip handler failed')
        return 'ignore'
      }
    }
    this.service.topicValidators.set(name, async (source, { data }) => RESULTS[await judge(source, data)])
    this.service.subscribe(name)
  }

  async publish(topic: string, bytes: Uint8Array): Promise<void> {
    try {
      await this.service.publish(this.#prefix + topic, bytes)
    } catch (error) {
      this.#logger.debug({ topic, error: messageOf(error) }, 'A message was not published')
    }
  }
}
