import { json } from '../replies.js'
import { CID, MATCH, WARNING } from '../response-shapes.js'
import { inputBody, jsonBody, route } from '../route.js'
import { closed, flag, list, open, text, type ValueOf } from '../shape.js'
import { bundleOf, type Entry, servedAs, TERMS } from '../workflows/entry.js'
import { FILE_NAME, FILING, JOB, PLAN, SOURCE, VERSION, WORKFLOW } from '../workflows/shapes.js'
import type { Workflows } from '../workflows/workflows.js'

export type WorkflowView = ValueOf<typeof WORKFLOW>

const NAME = { name: text("The workflow's name.") }

export const WORKFLOW_ROUTES = [
  route({
    id: 'addWorkflow',
    method: 'POST',
    path: '/v1/workflows',
    summary: 'Registers a workflow, or updates one. It installs no code',
    body: jsonBody(closed({ source: SOURCE }, { file: FILE_NAME, ...FILING })),
    reply: json(open({ workflow: WORKFLOW })),
    handle: async ({ workflows }, { body, signal }) => ({
      workflow: viewOf(workflows, await (await workflows.desk()).add(body, signal))
    })
  }),
  route({
    id: 'addBundle',
    method: 'POST',
    path: '/v1/bundles',
    summary:
      "Installs a bundle's code, which runs as the daemon's user, and registers or updates its workflow",
    body: jsonBody(closed({ path: text('The absolute path of a ZIP or a folder.') }, FILING)),
    reply: json(open({ workflow: WORKFLOW, warnings: list(text()) })),
    async handle({ workflows }, { body }) {
      const { entry, warnings } = await (await workflows.desk()).install(body)
      return { workflow: viewOf(workflows, entry), warnings }
    }
  }),
  route({
    id: 'listWorkflows',
    method: 'GET',
    path: '/v1/workflows',
    summary: 'The registered workflows that match, by name',
    parameters: closed(
      {},
      {
        name: text(),
        version: text('A version or a range.'),
        tag: text(),
        uses: text('A capability or a contract that a step names.'),
        text: text('Words to look for in names, tags and descriptions.'),
        all: flag('Every version, and not only the newest.')
      }
    ),
    reply: json(open({ workflows: list(WORKFLOW) })),
    handle: ({ workflows }, { parameters }) => ({
      workflows: workflows.registry.search(parameters).map((entry) => viewOf(workflows, entry))
    })
  }),
  route({
    id: 'getWorkflow',
    method: 'GET',
    path: '/v1/workflows/{name}',
    summary: 'One version of a workflow, with its source',
    parameters: closed(NAME, { version: VERSION }),
    reply: json(
      open({
        workflow: WORKFLOW,
        versions: list(text(), 'All that it has, newest first.'),
        source: text("The YAML, or a bundle's workflow.json.")
      })
    ),
    async handle({ workflows }, { parameters: { name, version } }) {
      const entry = workflows.registry.find(name, version)
      return {
        workflow: viewOf(workflows, entry),
        versions: workflows.registry.versionsOf(name).map((each) => each.version),
        source: await (await workflows.desk()).sourceOf(entry)
      }
    }
  }),
  route({
    id: 'provideWorkflow',
    method: 'POST',
    path: '/v1/workflows/{name}/provide',
    summary: 'Serves one version of a workflow as a capability, for good',
    parameters: closed(NAME),
    body: jsonBody(closed({}, { version: VERSION, ...TERMS })),
    reply: json(open({ capability: MATCH }, { warning: WARNING })),
    async handle({ workflows, sources }, { parameters: { name }, body }) {
      const desk = await workflows.desk()
      return sources.claim(workflows.provisions, body.capability ?? name.normalize(), () =>
        desk.provide(name, body)
      )
    }
  }),
  route({
    id: 'removeWorkflow',
    method: 'POST',
    path: '/v1/workflows/{name}/remove',
    summary: 'Removes a workflow, and withdraws it if it is provided. Its runs stay',
    parameters: closed(NAME),
    body: jsonBody(closed({}, { version: text('Only this one. Default: all.', { minLength: 1 }) })),
    reply: json(open({ removed: text(), versions: list(text()) })),
    async handle({ workflows }, { parameters: { name }, body }) {
      const gone = await (await workflows.desk()).remove(name, body.version)
      return { removed: name, versions: gone.map(({ version }) => version) }
    }
  }),
  route({
    id: 'publishMacro',
    method: 'POST',
    path: '/v1/macros',
    summary: 'Serves a macro file to the overlay for good, for workflows to import by its CID',
    body: jsonBody(closed({ source: SOURCE }, { file: FILE_NAME, label: text('A local name for it.') })),
    reply: json(open({ cid: CID, name: text(), params: list(text()) })),
    handle: async ({ workflows }, { body, signal }) => (await workflows.desk()).publish(body, signal)
  }),
  route({
    id: 'planWorkflow',
    method: 'POST',
    path: '/v1/plan',
    summary: 'Checks a workflow against the live catalog, and estimates it. Nothing runs',
    body: inputBody(closed({}, JOB)),
    reply: json(PLAN),
    handle: async ({ workflows }, { body, signal }) => (await workflows.desk()).plan(body, signal)
  })
]

function viewOf({ provisions }: Workflows, entry: Entry): WorkflowView {
  const { name, version, description, tags, added, uses } = entry
  const kind = bundleOf(entry) === undefined ? 'workflow' : 'bundle'
  const capability = servedAs(entry)
  const view = { name, version, kind, description, tags, added, uses } as const
  if (capability === undefined) return view
  const provided = {
    name: capability,
    cid: provisions.contractOf(entry),
    warning: provisions.warningOf(entry)
  }
  return { ...view, provided }
}
