import { noise } from '@chainsafe/libp2p-noise'
import { yamux } from '@chainsafe/libp2p-yamux'
import { tcp } from '@libp2p/tcp'
import { createLibp2p } from 'libp2p'
import { decodeFrame, encodeFrame, FrameSplitter, joinFrames } from '../../dist/network/frames.js'

export const PROTOCOL = '/pervasive/main/rpc/1'

/** A peer that answered no ping would be dropped in the middle of a slow check. */
function refuseAll(stream) {
  const splitter = new FrameSplitter()
  stream.addEventListener('message', ({ data }) => {
    splitter.push(data.subarray())
    for (let frame; (frame = splitter.next()) !== undefined && stream.writeStatus === 'writable';) {
      const { id, method } = decodeFrame(frame)
      if (method)
        stream.send(joinFrames([encodeFrame({ id, error: { code: 'UNSUPPORTED', message: method } })]))
    }
  })
}

/** A peer whose requests no limit of our own library holds back. */
export async function barePeer() {
  const bare = await createLibp2p({
    transports: [tcp()],
    connectionEncrypters: [noise()],
    streamMuxers: [yamux()],
    connectionMonitor: { enabled: false }
  })
  await bare.handle(PROTOCOL, refuseAll)
  return bare
}
