import type { JSX } from 'preact'
import { price, took } from '../format.js'
import { State } from '../parts/state.js'
import { Table } from '../parts/table.js'
import { Agent, Text, Time } from '../parts/text.js'
import { linkTo } from '../place.js'
import type { Task } from '../shapes.js'

export const FIRST_CALL = 'pervasive call NAME INPUT'

/** Without `linked`, the tasks are from a file, and their traces may not be on this node. */
export function TaskTable(props: { label: string; tasks: Task[]; linked?: boolean }): JSX.Element {
  const { label, tasks, linked = true } = props
  return (
    <Table
      label={label}
      rows={tasks}
      keyOf={({ id }) => id}
      columns={[
        [
          'Capability',
          ({ trace, id, capability }) =>
            linked ? (
              <a class="name clamped" href={linkTo('traces', trace, { task: id })}>
                <Text>{capability.name}</Text>
              </a>
            ) : (
              <span class="name clamped">
                <Text>{capability.name}</Text>
              </span>
            ),
          'wide'
        ],
        ['Status', ({ status, denied }) => <State is={denied ? 'deny' : status} />],
        ['Requester', ({ requester }) => <Agent did={requester} />],
        ['Provider', ({ provider }) => <Agent did={provider} />],
        ['Price', (task) => <Text>{price(task.price)}</Text>, 'number'],
        ['Took', took, 'number'],
        ['Started', ({ time }) => <Time at={time} />, 'number']
      ]}
    />
  )
}
