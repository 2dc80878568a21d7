import type { CID } from 'multiformats/cid'
import type { Block } from '../objects/block.js'
import type { Envelope } from '../objects/envelope.js'
import { PervasiveError } from '../objects/errors.js'
import { compileSchema, type Validate } from '../schema/validator.js'
import { jsonText, valueIn } from './json-text.js'
import type { Message } from './views.js'

type Body = Envelope<'Extension'>['body']

/** A JSON Schema in the role of a message's type, or of its reply's. */
export class MessageType {
  private constructor(
    readonly cid: CID,
    private readonly role: 'message' | 'reply',
    private readonly validate: Validate
  ) {}

  /** The schema may be a peer's. Fails with `INVALID_SCHEMA`. */
  static async of(schema: Block, role: 'message' | 'reply'): Promise<MessageType> {
    return new MessageType(schema.cid, role, await compileSchema(schema))
  }

  /** What is checked is what the other side will read, not what was passed here. */
  bodyOf(value: unknown): Body {
    const body = { schema: this.cid, value: jsonText(value) }
    this.check(body)
    return body
  }

  check({ schema, value }: Body): void {
    const fault = schema.equals(this.cid)
      ? this.validate(valueIn(value, 'Extension'))
      : `its type is ${schema}`
    if (fault === undefined) return
    const code = this.role === 'message' ? 'INVALID_INPUT' : 'INVALID_OUTPUT'
    throw new PervasiveError(code, `The ${this.role} does not fit schema ${this.cid}: ${fault}`)
  }
}

/** Each reader gets its own copy. */
export function messageIn({ cid, sender, audience, time, body }: Envelope<'Extension'>): Message {
  return {
    type: body.schema.toString(),
    value: valueIn(body.value, 'Extension'),
    sender,
    direct: audience !== undefined,
    time: new Date(time).toISOString(),
    cid: cid.toString()
  }
}
