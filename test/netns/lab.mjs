// Network namespaces, the links between them, and nodes inside them. None has a way to the machine's own network.
import { execFileSync, spawn } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { fileURLToPath } from 'node:url'

const AGENT = fileURLToPath(new URL('agent.mjs', import.meta.url))

function ip(line, input) {
  execFileSync('ip', line.split(' '), { input, stdio: 'pipe' })
}

export class Lab {
  #prefix = `pervasive-${randomBytes(4).toString('hex')}`
  #namespaces = []
  #children = []
  #hub

  /** Returns a machine with nothing but loopback. */
  machine(name) {
    const namespace = `${this.#prefix}-${name}`
    ip(`netns add ${namespace}`)
    this.#namespaces.push(namespace)
    ip(`-n ${namespace} link set lo up`)
    return namespace
  }

  /** Makes a bridge, in a namespace that holds all of them. */
  segment(name) {
    this.#hub ??= this.machine('hub')
    ip(`-n ${this.#hub} link add ${name} up type bridge mcast_snooping 0`)
    return name
  }

  /** Plugs a machine into a segment. Returns the function that moves its cable to another, unnoticed. */
  plug(machine, segment, address) {
    const port = `p${randomBytes(4).toString('hex')}`
    const move = (to) => ip(`-n ${this.#hub} link set ${port} master ${to} up`)
    ip(`-n ${this.#hub} link add ${port} type veth peer name ${segment} netns ${machine}`)
    ip(`-n ${machine} address add ${address}/24 dev ${segment}`)
    ip(`-n ${machine} link set ${segment} up`)
    move(segment)
    return move
  }

  route(machine, route) {
    ip(`-n ${machine} route add ${route}`)
  }

  /**
   * Returns a machine behind a NAT router, which drops whatever it did not ask for.
   * With `randomPorts`, each connection gets another outside port, so no hole can be punched.
   */
  behindNat(name, wan, outside, inside, { randomPorts }) {
    const [router, machine, lan] = [
      this.machine(`${name}-nat`),
      this.machine(name),
      this.segment(`lan-${name}`)
    ]
    this.plug(router, wan, outside)
    this.plug(router, lan, `${inside}.1`)
    this.plug(machine, lan, `${inside}.2`)
    this.route(machine, `default via ${inside}.1`)
    ip(`netns exec ${router} tee /proc/sys/net/ipv4/ip_forward`, '1')
    const rules = `table ip router {
      chain translate { type nat hook postrouting priority 100; oifname "${wan}" masquerade ${randomPorts ? 'fully-random' : ''}; }
      chain own { type filter hook input priority 0; iifname "${wan}" drop; }
      chain passing { type filter hook forward priority 0; iifname "${wan}" ct state new drop; }
    }`
    execFileSync('ip', ['netns', 'exec', router, 'nft', rules], { stdio: 'pipe' })
    return machine
  }

  /** Starts a node on a machine. `ask` runs one of the commands in agent.mjs. */
  async node(machine, options) {
    const command = ['netns', 'exec', machine, process.execPath, AGENT, JSON.stringify(options)]
    const child = spawn('ip', command, { stdio: ['ignore', 'inherit', 'inherit', 'ipc'] })
    this.#children.push(child)
    const waiting = new Map()
    const answer = (id) => new Promise((resolve, reject) => waiting.set(id, { resolve, reject }))
    const fail = (error) => waiting.forEach(({ reject }) => reject(error))
    child.on('message', ({ id, value, error }) => {
      if (error === undefined) waiting.get(id).resolve(value)
      else waiting.get(id).reject(new Error(error))
    })
    child.on('error', fail).on('exit', () => fail(new Error(`The node on ${machine} has ended`)))
    const did = await answer(0)
    const ask = (name, ...parameters) => {
      const id = waiting.size
      child.send({ id, command: name, parameters })
      return answer(id)
    }
    return { did, ask }
  }

  remove() {
    for (const child of this.#children.splice(0)) child.kill('SIGKILL')
    for (const namespace of this.#namespaces.splice(0)) ip(`netns delete ${namespace}`)
  }
}
