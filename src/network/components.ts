import type { Libp2pOptions } from 'libp2p'

/** libp2p's inner parts, which it hands to services. */
export type Components = Parameters<NonNullable<Libp2pOptions['transports']>[number]>[0]
