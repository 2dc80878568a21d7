import { createHash } from 'node:crypto'
import { ed25519, ED25519_TORSION_SUBGROUP } from '@noble/curves/ed25519.js'
import { bytesToNumberLE, numberToBytesLE } from '@noble/curves/utils.js'
import { didOf, join, provider } from './forge.mjs'

const { BASE, ZERO, Fn } = ed25519.Point
const TORSION = ED25519_TORSION_SUBGROUP.map((hex) => ed25519.Point.fromHex(hex)).find(
  (point) => !point.double().double().is0()
)
const { scalar } = ed25519.utils.getExtendedPublicKey(provider.seed)
const KEY = BASE.multiply(scalar)

const challenge = (...pieces) =>
  Fn.create(
    bytesToNumberLE(
      createHash('sha512')
        .update(join(...pieces))
        .digest()
    )
  )

/** A signature with a chosen key and R. `wanted` picks the message by its challenge. */
function crafted({
  key = KEY.toBytes(),
  secret = scalar,
  nonce = 7n,
  r = BASE.multiply(7n).toBytes(),
  add = 0n,
  wanted = () => true
}) {
  for (let attempt = 0; ; attempt++) {
    const message = Buffer.from(`message ${attempt}`)
    const k = challenge(r, key, message)
    if (!wanted(k)) continue
    const signature = join(r, numberToBytesLE(Fn.create(nonce + k * secret) + add, 32))
    return { did: didOf(key), message: message.toString('hex'), signature: signature.toString('hex') }
  }
}

// y = p + 1, which reduces to the neutral point.
const NEUTRAL_ALIAS = numberToBytesLE(2n ** 255n - 18n, 32)
const MIXED_KEY = KEY.add(TORSION).toBytes()

export const signatures = {
  valid: [{ reason: 'a key and an R of prime order', ...crafted({}) }],
  invalid: Object.entries({
    'another message': { ...crafted({}), message: '00' },
    'S is not below the group order': crafted({ add: Fn.ORDER }),
    'R has a small-order component, which the cofactored equation hides': crafted({
      r: BASE.multiply(7n).add(TORSION).toBytes()
    }),
    'R is the neutral point': crafted({ r: ZERO.toBytes(), nonce: 0n }),
    'R is not canonically encoded': crafted({ r: NEUTRAL_ALIAS, nonce: 0n }),
    'the key has a small-order component, and both equations hold': crafted({
      key: MIXED_KEY,
      wanted: (k) => k % 8n === 0n
    }),
    'the key has a small-order component, and the cofactored equation holds': crafted({
      key: MIXED_KEY,
      wanted: (k) => k % 8n !== 0n
    }),
    'the key has a component of order 2': crafted({
      key: KEY.add(TORSION.double().double()).toBytes(),
      wanted: (k) => k % 2n === 0n
    }),
    'the key has a component of order 4': crafted({
      key: KEY.add(TORSION.double()).toBytes(),
      wanted: (k) => k % 4n === 0n
    }),
    'the key has order 2': crafted({
      key: TORSION.double().double().toBytes(),
      secret: 0n,
      wanted: (k) => k % 2n === 0n
    }),
    'the key is not on the curve': crafted({ key: numberToBytesLE(2n, 32) }),
    'the key has small order': crafted({ key: TORSION.toBytes(), secret: 0n, wanted: (k) => k % 8n === 0n }),
    'the key is the neutral point': crafted({ key: ZERO.toBytes(), secret: 0n }),
    'the key is not canonically encoded': crafted({ key: NEUTRAL_ALIAS, secret: 0n })
  }).map(([reason, vector]) => ({ reason, ...vector }))
}
