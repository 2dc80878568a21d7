import { readdir } from 'node:fs/promises'
import { Level } from 'level'
import { PervasiveError } from '../../node/index.js'
import { messageOf } from '../../objects/errors.js'
import { A2A_LIMITS } from '../../objects/limits.js'
import { OneAtATime } from '../../objects/one-at-a-time.js'
import { makeFolder } from '../../system/make-folder.js'
import { digest } from './digest.js'

/** What A2A knows of a task and the node does not. It holds no input or output. */
export interface Entry {
  /** The node's id for the task. */
  id: string
  guest: string
  contextId: string
  skill: string
}

export interface PushSetting {
  task: Entry
  id: string
  url: string
  token: string
  authentication?: { scheme: string; credentials: string }
  /** Whether it was set by a 0.3 client, which wants that form. */
  legacy: boolean
}

const SYNCED = { sync: true }
const within = (prefix: string): { gt: string; lt: string } => ({ gt: `${prefix}/`, lt: `${prefix}0` })
const pushKey = ({ task, id }: Pick<PushSetting, 'task' | 'id'>): string => `${task.id}/${digest(id)}`

/** Whose each task is, and where its news must go. A write is on disk when it resolves. */
export class TaskBook {
  #stamp = 0
  readonly #writes = new OneAtATime()
  #failure: PervasiveError | undefined

  private constructor(private readonly db: Level) {}

  static async open(dir: string): Promise<TaskBook> {
    try {
      // Push settings hold their receivers' credentials.
      await makeFolder(dir, 0o700)
      // Asked to create, LevelDB would replace a list that has only lost its CURRENT file.
      const holdsData = (await readdir(dir)).some((name) => /\.(ldb|log)$/.test(name))
      const db = new Level(dir, { createIfMissing: !holdsData })
      await db.open()
      return new TaskBook(db)
    } catch (error) {
      const cause = error instanceof Error ? (error.cause ?? error) : error
      throw new PervasiveError(
        'STORE_FAILED',
        `The list of A2A tasks in ${dir} cannot be opened: ${messageOf(cause)}`
      )
    }
  }

  close(): Promise<void> {
    return this.#writes.run(() => this.db.close())
  }

  add(entry: Entry, messageId: string): Promise<void> {
    const { id, guest, contextId } = entry
    this.#stamp = Math.max(Date.now(), this.#stamp + 1)
    const keys = [
      `task/${digest(guest, id)}`,
      `message/${digest(guest, messageId)}`,
      `list/${digest(guest)}/${this.#stamp}/${id}`,
      `list/${digest(guest, contextId)}/${this.#stamp}/${id}`
    ]
    return this.#write(keys, entry)
  }

  task(guest: string, id: string): Promise<Entry | undefined> {
    return this.#read(`task/${digest(guest, id)}`)
  }

  /** The task that this message began, or replied to. */
  taskOfMessage(guest: string, messageId: string): Promise<Entry | undefined> {
    return this.#read(`message/${digest(guest, messageId)}`)
  }

  addReply(entry: Entry, messageId: string): Promise<void> {
    return this.#write([`message/${digest(entry.guest, messageId)}`], entry)
  }

  dropReply(entry: Entry, messageId: string): Promise<void> {
    return this.#write([`message/${digest(entry.guest, messageId)}`], undefined)
  }

  /** Newest first. An empty `contextId` stands for all. */
  latest(guest: string, contextId: string, limit: number = A2A_LIMITS.listedTasks): Promise<Entry[]> {
    return this.#readAll(`list/${contextId === '' ? digest(guest) : digest(guest, contextId)}`, limit)
  }

  addPush(setting: PushSetting): Promise<void> {
    return this.#write([`push/${pushKey(setting)}`, `owed/${pushKey(setting)}`], setting)
  }

  dropPush(setting: PushSetting): Promise<void> {
    return this.#write([`push/${pushKey(setting)}`, `owed/${pushKey(setting)}`], undefined)
  }

  /** The task's end has been delivered, or given up. */
  settlePush(setting: PushSetting): Promise<void> {
    return this.#write([`owed/${pushKey(setting)}`], undefined)
  }

  pushes(task: Entry): Promise<PushSetting[]> {
    return this.#readAll(`push/${task.id}`)
  }

  owedPushes(): Promise<PushSetting[]> {
    return this.#readAll('owed')
  }

  /** LevelDB takes more writes after one that failed, and loses them when it next opens. So none may follow. */
  #write(keys: string[], row: Entry | PushSetting | undefined): Promise<void> {
    const value = JSON.stringify(row)
    return this.#writes.run(async () => {
      if (this.#failure !== undefined) throw this.#failure
      try {
        await this.db.batch(
          keys.map((key) => (row === undefined ? { type: 'del', key } : { type: 'put', key, value })),
          SYNCED
        )
      } catch (cause) {
        const message = `Cannot write to the list of A2A tasks: ${messageOf(cause)}. Mend the disk or make room, then restart the node.`
        throw (this.#failure = new PervasiveError('STORE_FAILED', message, { cause }))
      }
    })
  }

  #read<Row>(key: string): Promise<Row | undefined> {
    return this.db.get<string, Row>(key, { valueEncoding: 'json' })
  }

  #readAll<Row>(prefix: string, limit = Infinity): Promise<Row[]> {
    return this.db
      .values<string, Row>({ ...within(prefix), reverse: true, limit, valueEncoding: 'json' })
      .all()
  }
}
