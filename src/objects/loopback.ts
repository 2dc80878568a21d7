/** Whether a multiaddr names this machine, and not a relay on it. Only a connection shows who is there. */
export function namesLoopback(address: string): boolean {
  return /^\/(ip4\/127\.|ip6\/::1\/|dns[46]?\/localhost\/)(?!.*\/p2p-circuit)/.test(address)
}
