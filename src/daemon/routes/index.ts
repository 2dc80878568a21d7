import { describeApi } from '../openapi.js'
import { json } from '../replies.js'
import { type Route, route } from '../route.js'
import { anything, map } from '../shape.js'
import { CALL_ROUTES } from './calls.js'
import { DISCOVERY_ROUTES } from './discovery.js'
import { FILE_ROUTES } from './files.js'
import { HISTORY_ROUTES } from './history.js'
import { NODE_ROUTES } from './node.js'
import { OBSERVE_ROUTES } from './observe.js'
import { OFFER_ROUTES } from './offers.js'
import { TASK_ROUTES } from './tasks.js'

export const ROUTES: Route[] = [
  ...NODE_ROUTES,
  ...DISCOVERY_ROUTES,
  ...OFFER_ROUTES,
  ...CALL_ROUTES,
  ...TASK_ROUTES,
  ...FILE_ROUTES,
  ...OBSERVE_ROUTES,
  ...HISTORY_ROUTES,
  route({
    id: 'openapi',
    method: 'GET',
    path: '/openapi.json',
    summary: 'This description',
    reply: json(map(anything())),
    handle: ({ api }) => describeApi(ROUTES, api)
  })
]
