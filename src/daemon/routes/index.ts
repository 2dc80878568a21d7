import { describeApi } from '../openapi.js'
import { json } from '../replies.js'
import { type Route, route } from '../route.js'
import { anything, map } from '../shape.js'
import { AGENT_ROUTES } from './agents.js'
import { AUDIT_ROUTES } from './audit.js'
import { BRIDGE_ROUTES } from './bridges.js'
import { CALL_ROUTES } from './calls.js'
import { DISCOVERY_ROUTES } from './discovery.js'
import { FILE_ROUTES } from './files.js'
import { HISTORY_ROUTES } from './history.js'
import { MESSAGE_ROUTES } from './messages.js'
import { NODE_ROUTES } from './node.js'
import { OBJECT_ROUTES } from './objects.js'
import { OBSERVE_ROUTES } from './observe.js'
import { OFFER_ROUTES } from './offers.js'
import { OPERATION_ROUTES } from './operations.js'
import { OVERLAY_ROUTES } from './overlay.js'
import { POLICY_ROUTES } from './policies.js'
import { SPEC_ROUTES } from './specs.js'
import { TASK_ROUTES } from './tasks.js'
import { TOKEN_ROUTES } from './tokens.js'
import { TRUST_ROUTES } from './trust.js'
import { RUN_ROUTES } from './workflows-runs.js'
import { WORKFLOW_ROUTES } from './workflows.js'

export const ROUTES: Route[] = [
  ...NODE_ROUTES,
  ...OPERATION_ROUTES,
  ...BRIDGE_ROUTES,
  ...AGENT_ROUTES,
  ...TOKEN_ROUTES,
  ...DISCOVERY_ROUTES,
  ...OFFER_ROUTES,
  ...CALL_ROUTES,
  ...TASK_ROUTES,
  ...WORKFLOW_ROUTES,
  ...RUN_ROUTES,
  ...SPEC_ROUTES,
  ...FILE_ROUTES,
  ...OBJECT_ROUTES,
  ...OBSERVE_ROUTES,
  ...MESSAGE_ROUTES,
  ...POLICY_ROUTES,
  ...TRUST_ROUTES,
  ...OVERLAY_ROUTES,
  ...HISTORY_ROUTES,
  ...AUDIT_ROUTES,
  route({
    id: 'getOpenApi',
    method: 'GET',
    path: '/openapi.json',
    summary: 'This description',
    reply: json(map(anything())),
    handle: ({ api }) => describeApi(ROUTES, api)
  })
]
