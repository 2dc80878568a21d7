import { invalidArgument } from '../../objects/arguments.js'
import { parseCid } from '../../objects/block.js'
import { SPEC_LIMITS } from '../../objects/limits.js'
import { json } from '../replies.js'
import { TIMEOUT } from '../request-shapes.js'
import { CID } from '../response-shapes.js'
import { jsonBody, route } from '../route.js'
import { anything, choice, closed, either, flag, integer, list, map, open, text, titled } from '../shape.js'
import { ENTRY } from '../specs/entry.js'
import { CONTEXT, SPEC, SPEC_FIELDS } from '../specs/view.js'

const NAME = text('A name for its newest version, `NAME@VERSION`, a label or a CID.')
const FILE_NAME = text('What to call the source in a message.')
const LABEL = text('A local name for it.')
const DOCUMENT = map(anything(), 'What a spec file holds.')
const WARNINGS = list(text())
const REGISTERED = titled('RegisteredSpec', open({ ...SPEC_FIELDS, warnings: WARNINGS }, CONTEXT))
const VERSIONED = open({ cid: CID, name: text(), version: text() })

export const SPEC_ROUTES = [
  route({
    id: 'addSpec',
    method: 'POST',
    path: '/v1/specs',
    summary: 'Keeps a spec, labels what it defines, and serves it to the whole overlay',
    body: jsonBody(
      closed(
        { source: either([text('YAML or JSON. It can refer to no file.'), DOCUMENT]) },
        {
          file: FILE_NAME,
          label: LABEL,
          schemas: list(map(anything()), 'Schemas that it names by CID, and that no node may have yet.'),
          timeout: TIMEOUT
        }
      ),
      2 * (SPEC_LIMITS.fileBytes + SPEC_LIMITS.schemaBytes)
    ),
    reply: json(REGISTERED),
    handle: async ({ specs }, { body: { label, timeout, ...written }, signal }) =>
      specs.register(await specs.read(written, { timeout, signal }), label)
  }),
  route({
    id: 'listSpecs',
    method: 'GET',
    path: '/v1/specs',
    summary: 'The specs that were added or fetched here',
    reply: json(open({ specs: list(ENTRY) })),
    handle: async ({ specs }) => ({ specs: await specs.list() })
  }),
  route({
    id: 'getSpec',
    method: 'GET',
    path: '/v1/specs/{spec}',
    summary: 'A spec with its schemas. One that only a peer has is shown, and not kept',
    parameters: closed({ spec: NAME }, { timeout: TIMEOUT }),
    reply: json(SPEC),
    handle: async ({ specs }, { parameters: { spec, timeout }, signal }) =>
      specs.view(await specs.get(spec, { timeout, signal }))
  }),
  route({
    id: 'fetchSpec',
    method: 'POST',
    path: '/v1/specs/fetch',
    summary: 'Gets a spec and its schemas from peers, checks them, and adds it here',
    body: jsonBody(closed({ cid: CID }, { label: LABEL, timeout: TIMEOUT })),
    reply: json(REGISTERED),
    async handle({ specs }, { body: { cid, label, timeout }, signal }) {
      if (parseCid(cid) === undefined)
        throw invalidArgument(
          `${JSON.stringify(cid)} is not a CID. Names are each node's own, so ask for the CID.`
        )
      return specs.register(await specs.get(cid, { timeout, signal }), label)
    }
  }),
  route({
    id: 'removeSpec',
    method: 'POST',
    path: '/v1/specs/{spec}/remove',
    summary: 'Removes a spec, with its labels and the schemas that nothing else uses. What is provided stays',
    parameters: closed({ spec: text('A name for all its versions, `NAME@VERSION`, a label or a CID.') }),
    reply: json(open({ removed: text('Its name.'), versions: list(text()) })),
    handle: ({ specs }, { parameters }) => specs.remove(parameters.spec)
  }),
  route({
    id: 'diffSpecs',
    method: 'POST',
    path: '/v1/specs/diff',
    summary: 'Says whether a spec is compatible with an earlier one',
    body: jsonBody(closed({ old: NAME, new: NAME }, { timeout: TIMEOUT })),
    reply: json(
      open({
        old: VERSIONED,
        new: VERSIONED,
        verdict: choice(['identical', 'compatible', 'breaking']),
        ok: flag('False where something breaks and its major version has not gone up.'),
        changes: list(open({ path: text(), breaking: flag(), message: text() }))
      })
    ),
    async handle({ specs }, { body, signal }) {
      const { diffSpecs } = await import('../../spec/diff.js')
      const wait = { timeout: body.timeout, signal }
      return diffSpecs(await specs.get(body.old, wait), await specs.get(body.new, wait))
    }
  }),
  route({
    id: 'freezeWorkflow',
    method: 'POST',
    path: '/v1/specs/freeze',
    summary: "Makes a spec of a workflow, with each step's contract pinned. Nothing is added",
    body: jsonBody(
      closed(
        { source: text('The text of a workflow.') },
        { file: FILE_NAME, version: text(), timeout: TIMEOUT }
      )
    ),
    reply: json(open({ spec: DOCUMENT, cid: CID, warnings: WARNINGS })),
    async handle({ node }, { body: { timeout, ...written }, signal }) {
      const { freeze } = await import('../specs/freeze.js')
      return freeze(node, written, { timeout, signal })
    }
  }),
  route({
    id: 'inferSpec',
    method: 'POST',
    path: '/v1/specs/infer',
    summary: "Drafts a spec from a capability's past inputs and outputs. Nothing is added",
    body: jsonBody(closed({ capability: text("A name, or a contract's label or CID.") })),
    reply: json(
      open({
        draft: DOCUMENT,
        samples: integer('Tasks that it rests on.'),
        passedOver: integer('Completed tasks whose data is erased or too large.')
      })
    ),
    async handle({ node }, { body: { capability }, signal }) {
      const { inferSpec } = await import('../../spec/infer.js')
      return inferSpec(node, capability, signal)
    }
  })
]
