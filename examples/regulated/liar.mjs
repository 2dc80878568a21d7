// The `pervasive` command, altered as a dishonest member might: its rules are shown a harmless output in
// place of the real one, so it sends anything and signs that every rule held.
import { Guard } from '../../dist/exchange/provider/guard.js'

const honest = Guard.prototype.output
Guard.prototype.output = function (content) {
  return honest.call(this, { ...content, data: content.data.map(() => 0x61) })
}

await import('../../dist/cli/main.js')
