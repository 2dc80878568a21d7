import { isRecord } from '../objects/data-model.js'
import { ERROR } from './response-shapes.js'
import type { Media, Route } from './route.js'
import { takesTrace } from './traceparent.js'

type Json = Record<string, unknown>

const TRACEPARENT = {
  name: 'traceparent',
  in: 'header',
  description: 'W3C Trace Context. `trace` overrides it, and an invalid one is ignored.',
  schema: { type: 'string' }
}

/** The OpenAPI 3.1 document of the routes. */
export function describeApi(routes: Route[], url: string): Json {
  const paths: Record<string, Json> = {}
  for (const each of routes) {
    paths[each.path] = { ...paths[each.path], [each.method.toLowerCase()]: operationOf(each) }
  }
  const schemas: Json = {}
  return {
    openapi: '3.1.0',
    info: { title: 'pervasive-link daemon', version: '1' },
    servers: [{ url }],
    security: [{ token: [] }],
    paths: hoistTitled(paths, schemas),
    components: {
      securitySchemes: {
        token: { type: 'http', scheme: 'bearer', description: 'The content of api.token in the data folder.' }
      },
      schemas
    }
  }
}

function operationOf({ id, path, summary, parameters, body, reply, public: isPublic }: Route): Json {
  const headers = Object.entries(reply.headers ?? {}).map(([name, description]) => [
    name,
    { description, schema: { type: 'string' } }
  ])
  const inUrl = Object.entries(parameters.properties ?? {}).map(([name, { description, ...schema }]) => ({
    name,
    in: path.includes(`{${name}}`) ? 'path' : 'query',
    required: parameters.required?.includes(name),
    description,
    schema
  }))
  return {
    operationId: id,
    summary,
    ...(isPublic && { security: [] }),
    parameters: takesTrace(parameters) || takesTrace(body?.shape) ? [...inUrl, TRACEPARENT] : inUrl,
    ...(body && {
      requestBody: { required: Boolean(body.shape?.required?.length), content: contentOf(body) }
    }),
    responses: {
      200: {
        description: 'Done.',
        ...(headers.length > 0 && { headers: Object.fromEntries(headers) }),
        content: contentOf(reply)
      },
      default: { description: 'Failed.', content: contentOf({ type: 'application/json', shape: ERROR }) }
    }
  }
}

function contentOf({ type, shape }: Media): Json {
  return { [type]: { schema: shape } }
}

/** Moves every titled schema into `schemas`, and leaves a reference in its place. */
function hoistTitled(value: unknown, schemas: Json): unknown {
  if (Array.isArray(value)) return value.map((item) => hoistTitled(item, schemas))
  if (!isRecord(value)) return value
  const copy = Object.fromEntries(
    Object.entries(value).map(([key, item]) => [key, hoistTitled(item, schemas)])
  )
  if (typeof value.title !== 'string') return copy
  schemas[value.title] = copy
  return { $ref: `#/components/schemas/${value.title}` }
}
