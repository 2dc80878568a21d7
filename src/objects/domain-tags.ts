/** Put before the bytes that an envelope's signature covers, so that it is valid as nothing else. */
export const ENVELOPE_SIGNATURE_TAG = 'pervasive.link/envelope/1\0'

/** RFC 6962, section 2.1. */
export const MERKLE_LEAF_TAG = 0x00
export const MERKLE_NODE_TAG = 0x01

/** The start of every protocol id, gossip topic and DHT key of an overlay. */
export function overlayPrefix(overlay: string): string {
  return `/pervasive/${overlay}`
}
