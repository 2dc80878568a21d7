openapi: 3.1.0
info:
  title: pervasive-link daemon
  version: "1"
servers:
  - url: http://127.0.0.1:7700
security:
  - token: []
paths:
  /healthz:
    get:
      operationId: getHealth
      summary: Says that the daemon is up
      security: []
      parameters:
        - name: challenge
          in: query
          required: false
          description: Used by the command before it sends the token.
          schema:
            type: string
            maxLength: 128
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  status:
                    type: string
                    enum:
                      - ok
                  proof:
                    type: string
                    description: The answer to `challenge`.
                required:
                  - status
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/status:
    get:
      operationId: getStatus
      summary: The node's identity, addresses, capabilities and counts
      parameters: []
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Status"
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/peers:
    get:
      operationId: listPeers
      summary: The connected peers
      parameters: []
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  peers:
                    type: array
                    items:
                      $ref: "#/components/schemas/Peer"
                required:
                  - peers
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/doctor:
    get:
      operationId: listFindings
      summary: Why the node is alone or unreachable, and what to do
      parameters: []
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  findings:
                    type: array
                    items:
                      $ref: "#/components/schemas/Finding"
                required:
                  - findings
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/stop:
    post:
      operationId: stop
      summary: Stops the daemon, and answers once its folder and ports are free
      parameters: []
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  stopped:
                    type: boolean
                required:
                  - stopped
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/provide:
    post:
      operationId: provideProgram
      summary: Registers a program as a capability, for good
      parameters: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              $ref: "#/components/schemas/Registration"
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  capability:
                    $ref: "#/components/schemas/Match"
                  warning:
                    type: string
                    description: Why it is not served to other nodes, and what to do.
                required:
                  - capability
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/withdraw:
    post:
      operationId: withdraw
      summary: Stops serving a capability, for good
      parameters: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                capability:
                  type: string
                  description: A name, for all its versions, a contract's CID or label, or a bridge's prefix.
              required:
                - capability
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  withdrawn:
                    type: string
                  capabilities:
                    type: array
                    items:
                      type: string
                    description: "With a bridge: all that went."
                required:
                  - withdrawn
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /readyz:
    get:
      operationId: getReadiness
      summary: Answers 200 while the daemon takes work, and 503 while it starts or stops, or after its store has failed
      security: []
      parameters: []
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  status:
                    type: string
                    enum:
                      - ready
                required:
                  - status
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /metrics:
    get:
      operationId: getMetrics
      summary: Metrics in the text format of Prometheus
      parameters: []
      responses:
        "200":
          description: Done.
          content:
            text/plain: {}
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/activity:
    get:
      operationId: getActivity
      summary: "The tasks that ended here in the last ten minutes: counts, latency and errors"
      parameters: []
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  since:
                    type: string
                    description: ISO 8601.
                  step:
                    type: integer
                    description: The milliseconds that a point of `series` covers.
                    minimum: 0
                  total:
                    type: object
                    properties:
                      calls:
                        type: integer
                        minimum: 0
                      errors:
                        type: integer
                        description: The calls that did not complete.
                        minimum: 0
                      p50:
                        type: number
                        description: Milliseconds.
                      p95:
                        type: number
                        description: Milliseconds.
                    required:
                      - calls
                      - errors
                  series:
                    type: array
                    items:
                      type: object
                      properties:
                        time:
                          type: string
                          description: ISO 8601.
                        calls:
                          type: integer
                          minimum: 0
                        errors:
                          type: integer
                          description: The calls that did not complete.
                          minimum: 0
                        p50:
                          type: number
                          description: Milliseconds.
                        p95:
                          type: number
                          description: Milliseconds.
                      required:
                        - time
                        - calls
                        - errors
                    description: Oldest first.
                  errors:
                    type: array
                    items:
                      type: object
                      properties:
                        code:
                          type: string
                        count:
                          type: integer
                          minimum: 0
                      required:
                        - code
                        - count
                    description: Commonest first.
                required:
                  - since
                  - step
                  - total
                  - series
                  - errors
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/sign-in/link:
    post:
      operationId: createSignInLink
      summary: Makes a link that signs one browser in to the dashboard
      parameters: []
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  url:
                    type: string
                  expires:
                    type: string
                    description: ISO 8601.
                required:
                  - url
                  - expires
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/sign-in:
    post:
      operationId: signIn
      summary: Trades a link's code for a token that can read, call, approve and reject
      security: []
      parameters: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                code:
                  type: string
              required:
                - code
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  token:
                    type: string
                  expires:
                    type: string
                    description: ISO 8601.
                required:
                  - token
                  - expires
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/sign-out:
    post:
      operationId: signOut
      summary: Ends the browser's sign-in that sends this
      parameters: []
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  signedOut:
                    type: boolean
                required:
                  - signedOut
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/provide/mcp:
    post:
      operationId: provideMcp
      summary: Registers an MCP server's tools as capabilities, for good
      parameters: []
      requestBody:
        required: false
        content:
          application/json:
            schema:
              anyOf:
                - type: object
                  properties:
                    command:
                      type: array
                      items:
                        type: string
                        pattern: ^[^\u0000]*$
                      description: The executable and its arguments. No shell is used.
                      minItems: 1
                    cwd:
                      type: string
                      description: The absolute path of the folder to run in.
                      pattern: ^[^\u0000]*$
                    path:
                      type: string
                      description: "The `PATH` to run with. Default: the daemon's."
                      pattern: ^[^\u0000]*$
                    env:
                      type: object
                      additionalProperties:
                        anyOf:
                          - $ref: "#/components/schemas/Secret"
                          - type: "null"
                      description: Its environment. `null` takes the daemon's value.
                      propertyNames:
                        pattern: ^[A-Za-z_]\w*$
                    prefix:
                      type: string
                      description: Each capability is named with this and a dot before it.
                      minLength: 1
                    tools:
                      type: array
                      items:
                        type: string
                      description: Only these tools or skills.
                      minItems: 1
                    concurrency:
                      type: integer
                      description: Tasks that may run at once.
                      minimum: 0
                    tags:
                      type: array
                      items:
                        type: string
                    price:
                      $ref: "#/components/schemas/PriceLike"
                    reserve:
                      $ref: "#/components/schemas/PriceLike"
                    allow:
                      type: array
                      items:
                        anyOf:
                          - type: string
                          - $ref: "#/components/schemas/Claims"
                      description: "Who may call: DIDs, attested claims, or `anyone`. Without it, an exposed node in no private overlay serves only itself."
                    rateLimit:
                      type: object
                      properties:
                        tasks:
                          type: integer
                          description: How many one caller may start.
                          minimum: 0
                        per:
                          type: integer
                          description: Milliseconds.
                          minimum: 1
                      required:
                        - tasks
                        - per
                      additionalProperties: false
                    policies:
                      type: array
                      items:
                        type: string
                      description: Labels or CIDs.
                  required:
                    - command
                    - cwd
                  additionalProperties: false
                - type: object
                  properties:
                    url:
                      type: string
                      description: An http or https URL.
                    headers:
                      type: object
                      additionalProperties:
                        $ref: "#/components/schemas/Secret"
                      description: Sent with each request.
                      propertyNames:
                        pattern: ^[\w.-]+$
                    prefix:
                      type: string
                      description: Each capability is named with this and a dot before it.
                      minLength: 1
                    tools:
                      type: array
                      items:
                        type: string
                      description: Only these tools or skills.
                      minItems: 1
                    concurrency:
                      type: integer
                      description: Tasks that may run at once.
                      minimum: 0
                    tags:
                      type: array
                      items:
                        type: string
                    price:
                      $ref: "#/components/schemas/PriceLike"
                    reserve:
                      $ref: "#/components/schemas/PriceLike"
                    allow:
                      type: array
                      items:
                        anyOf:
                          - type: string
                          - $ref: "#/components/schemas/Claims"
                      description: "Who may call: DIDs, attested claims, or `anyone`. Without it, an exposed node in no private overlay serves only itself."
                    rateLimit:
                      type: object
                      properties:
                        tasks:
                          type: integer
                          description: How many one caller may start.
                          minimum: 0
                        per:
                          type: integer
                          description: Milliseconds.
                          minimum: 1
                      required:
                        - tasks
                        - per
                      additionalProperties: false
                    policies:
                      type: array
                      items:
                        type: string
                      description: Labels or CIDs.
                  required:
                    - url
                  additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  capabilities:
                    type: array
                    items:
                      $ref: "#/components/schemas/Match"
                  warning:
                    type: string
                    description: What of it is not served, and why.
                required:
                  - capabilities
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/provide/a2a:
    post:
      operationId: provideA2a
      summary: Registers an A2A agent's skills as capabilities, for good
      parameters: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                url:
                  type: string
                  description: An http or https URL.
                headers:
                  type: object
                  additionalProperties:
                    $ref: "#/components/schemas/Secret"
                  description: Sent with each request.
                  propertyNames:
                    pattern: ^[\w.-]+$
                prefix:
                  type: string
                  description: Each capability is named with this and a dot before it.
                  minLength: 1
                tools:
                  type: array
                  items:
                    type: string
                  description: Only these tools or skills.
                  minItems: 1
                concurrency:
                  type: integer
                  description: Tasks that may run at once.
                  minimum: 0
                tags:
                  type: array
                  items:
                    type: string
                price:
                  $ref: "#/components/schemas/PriceLike"
                reserve:
                  $ref: "#/components/schemas/PriceLike"
                allow:
                  type: array
                  items:
                    anyOf:
                      - type: string
                      - $ref: "#/components/schemas/Claims"
                  description: "Who may call: DIDs, attested claims, or `anyone`. Without it, an exposed node in no private overlay serves only itself."
                rateLimit:
                  type: object
                  properties:
                    tasks:
                      type: integer
                      description: How many one caller may start.
                      minimum: 0
                    per:
                      type: integer
                      description: Milliseconds.
                      minimum: 1
                  required:
                    - tasks
                    - per
                  additionalProperties: false
                policies:
                  type: array
                  items:
                    type: string
                  description: Labels or CIDs.
              required:
                - url
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  capabilities:
                    type: array
                    items:
                      $ref: "#/components/schemas/Match"
                  warning:
                    type: string
                    description: What of it is not served, and why.
                required:
                  - capabilities
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/provide/http:
    post:
      operationId: provideHttp
      summary: Registers a plain HTTP endpoint as a capability, for good
      parameters: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                name:
                  type: string
                  description: A name, or a contract's CID or label, which then gives the fields of the contract.
                url:
                  type: string
                  description: An http or https URL.
                headers:
                  type: object
                  additionalProperties:
                    $ref: "#/components/schemas/Secret"
                  description: Sent with each request.
                  propertyNames:
                    pattern: ^[\w.-]+$
                version:
                  type: string
                description:
                  type: string
                signature:
                  type: string
                  description: How a workflow calls it, such as `Summarize(section)`.
                input:
                  $ref: "#/components/schemas/Io"
                output:
                  $ref: "#/components/schemas/Io"
                idempotent:
                  type: boolean
                sideEffects:
                  type: string
                  enum:
                    - none
                    - read
                    - write
                deprecated:
                  type: object
                  properties:
                    successor:
                      type: string
                    sunset:
                      type: string
                      description: ISO 8601.
                  required: []
                  additionalProperties: false
                slo:
                  type: object
                  properties:
                    latency:
                      type: integer
                      description: Milliseconds.
                      minimum: 0
                    availability:
                      type: number
                      description: From 0 to 1.
                  required: []
                  additionalProperties: false
                features:
                  type: array
                  items:
                    type: string
                maxTime:
                  type: integer
                  description: Milliseconds.
                  minimum: 1
                maxOutput:
                  type: integer
                  description: Bytes.
                  minimum: 0
                  maximum: 4294967296
                concurrency:
                  type: integer
                  description: Tasks that may run at once.
                  minimum: 0
                tags:
                  type: array
                  items:
                    type: string
                price:
                  $ref: "#/components/schemas/PriceLike"
                reserve:
                  $ref: "#/components/schemas/PriceLike"
                allow:
                  type: array
                  items:
                    anyOf:
                      - type: string
                      - $ref: "#/components/schemas/Claims"
                  description: "Who may call: DIDs, attested claims, or `anyone`. Without it, an exposed node in no private overlay serves only itself."
                rateLimit:
                  type: object
                  properties:
                    tasks:
                      type: integer
                      description: How many one caller may start.
                      minimum: 0
                    per:
                      type: integer
                      description: Milliseconds.
                      minimum: 1
                  required:
                    - tasks
                    - per
                  additionalProperties: false
                policies:
                  type: array
                  items:
                    type: string
                  description: Labels or CIDs.
              required:
                - name
                - url
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  capabilities:
                    type: array
                    items:
                      $ref: "#/components/schemas/Match"
                  warning:
                    type: string
                    description: What of it is not served, and why.
                required:
                  - capabilities
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/agents:
    post:
      operationId: connectAgent
      summary: Serves a capability and streams its tasks. Closing the connection withdraws it and fails its open tasks
      parameters: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              $ref: "#/components/schemas/AgentTerms"
      responses:
        "200":
          description: Done.
          content:
            application/x-ndjson:
              schema:
                $ref: "#/components/schemas/AgentEvent"
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/agents/tasks/{id}/progress:
    post:
      operationId: reportAgentProgress
      summary: Reports an agent's progress. Only the latest report is sure to arrive
      parameters:
        - name: id
          in: path
          required: true
          description: The task's id.
          schema:
            type: string
      requestBody:
        required: false
        content:
          application/json:
            schema:
              type: object
              properties:
                fraction:
                  type: number
                  description: From 0 to 1.
                  minimum: 0
                  maximum: 1
                message:
                  type: string
              required: []
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties: {}
                required: []
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/agents/tasks/{id}/result:
    post:
      operationId: completeAgentTask
      summary: Completes an agent's task with its output, and answers once the receipt is on disk
      parameters:
        - name: id
          in: path
          required: true
          description: The task's id.
          schema:
            type: string
      requestBody:
        required: false
        content:
          application/json:
            schema:
              $ref: "#/components/schemas/Output"
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  receipt:
                    $ref: "#/components/schemas/Receipt"
                required:
                  - receipt
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/agents/tasks/{id}/chunk:
    post:
      operationId: sendAgentChunk
      summary: Sends one chunk of an agent's output, and answers when the next may be sent
      parameters:
        - name: id
          in: path
          required: true
          description: The task's id.
          schema:
            type: string
      requestBody:
        required: false
        content:
          application/json:
            schema:
              $ref: "#/components/schemas/Output"
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties: {}
                required: []
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/agents/tasks/{id}/end:
    post:
      operationId: endAgentStream
      summary: Completes an agent's stream of chunks, and answers once the receipt is on disk
      parameters:
        - name: id
          in: path
          required: true
          description: The task's id.
          schema:
            type: string
      requestBody:
        required: false
        content:
          application/json:
            schema:
              type: object
              properties: {}
              required: []
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  receipt:
                    $ref: "#/components/schemas/Receipt"
                required:
                  - receipt
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/agents/tasks/{id}/fail:
    post:
      operationId: failAgentTask
      summary: Fails an agent's task, and answers once the receipt is on disk
      parameters:
        - name: id
          in: path
          required: true
          description: The task's id.
          schema:
            type: string
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                message:
                  type: string
                  description: The requester reads it.
                code:
                  type: string
                  enum:
                    - TASK_FAILED
                    - INVALID_INPUT
                    - INVALID_OUTPUT
                    - TOO_LARGE
                    - NOT_ALLOWED
                    - POLICY_DENIED
                    - TIMEOUT
                  description: Default `TASK_FAILED`.
              required:
                - message
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  receipt:
                    $ref: "#/components/schemas/Receipt"
                required:
                  - receipt
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/agents/tasks/{id}/call:
    post:
      operationId: delegateAgentTask
      summary: Delegates work from an agent's task, on its trace. Closing the connection cancels that work
      parameters:
        - name: id
          in: path
          required: true
          description: The task's id.
          schema:
            type: string
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                target:
                  $ref: "#/components/schemas/Query"
                input: {}
                encoding:
                  type: string
                  enum:
                    - base64
                    - file
                  description: "Present when the value beside it stands for bytes: as base64, or as the CID or label of a stored file."
                type:
                  type: string
                  description: The media type of an input given as bytes, where the contract has alternatives.
                parts:
                  type: array
                  items:
                    type: object
                    properties:
                      value: {}
                      type:
                        type: string
                        description: A media type.
                      encoding:
                        type: string
                        enum:
                          - base64
                          - file
                        description: "Present when the value beside it stands for bytes: as base64, or as the CID or label of a stored file."
                    required:
                      - value
                    additionalProperties: false
                  description: A multipart input, in place of `input`.
                provider:
                  anyOf:
                    - type: string
                    - type: array
                      items:
                        type: string
                  description: A DID, or several.
                maxPrice:
                  $ref: "#/components/schemas/PriceLike"
                optimize:
                  $ref: "#/components/schemas/Weights"
                broadcast:
                  type: boolean
                  description: Send the Intent to the whole overlay.
                policies:
                  type: array
                  items:
                    type: string
                  description: Labels or CIDs.
                attested:
                  $ref: "#/components/schemas/Claims"
                minTrust:
                  type: number
                  description: The least trust score, from 0 to 1.
                timeout:
                  type: integer
                  description: Milliseconds.
                  minimum: 1
                conversation:
                  type: string
                  description: Calls with the same name here go to the same provider.
              required:
                - target
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Result"
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/tokens:
    post:
      operationId: createToken
      summary: Makes a token that can call through /mcp and /a2a, and do nothing else
      parameters: []
      requestBody:
        required: false
        content:
          application/json:
            schema:
              type: object
              properties:
                name:
                  type: string
                  description: To tell it by.
                  minLength: 1
                  maxLength: 200
                allow:
                  type: array
                  items:
                    type: string
                  description: "The names, or prefixes such as `text.*`, that it may call. Default: what is exposed."
                  minItems: 1
                  maxItems: 32
                expires:
                  anyOf:
                    - type: string
                      description: ISO 8601.
                    - type: integer
                      description: Milliseconds from now.
                      minimum: 0
                  description: "Default: never."
              required: []
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  id:
                    type: string
                  created:
                    type: string
                    description: ISO 8601.
                  token:
                    type: string
                    description: It is given this once.
                  name:
                    type: string
                    description: To tell it by.
                    minLength: 1
                    maxLength: 200
                  allow:
                    type: array
                    items:
                      type: string
                    description: "The names, or prefixes such as `text.*`, that it may call. Default: what is exposed."
                    minItems: 1
                    maxItems: 32
                  expires:
                    type: string
                    description: ISO 8601.
                required:
                  - id
                  - created
                  - token
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
    get:
      operationId: listTokens
      summary: The tokens that have not been revoked
      parameters: []
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  tokens:
                    type: array
                    items:
                      $ref: "#/components/schemas/Token"
                required:
                  - tokens
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/tokens/revoke:
    post:
      operationId: revokeToken
      summary: Revokes a token, and ends its open requests
      parameters: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                id:
                  type: string
                  description: The token's id or name.
              required:
                - id
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  revoked:
                    type: string
                    description: The token's id.
                required:
                  - revoked
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/discover:
    post:
      operationId: discover
      summary: Finds capabilities
      parameters: []
      requestBody:
        required: false
        content:
          application/json:
            schema:
              type: object
              properties:
                query:
                  $ref: "#/components/schemas/Query"
                limit:
                  type: integer
                  description: Matches in a page.
                  minimum: 0
                cursor:
                  type: string
                timeout:
                  type: integer
                  description: Milliseconds.
                  minimum: 1
              required: []
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  matches:
                    type: array
                    items:
                      $ref: "#/components/schemas/Match"
                  complete:
                    type: boolean
                    description: Every source that was asked has answered in full.
                  next:
                    type: string
                    description: "Present when there is another page: pass it as `cursor`."
                  nearMisses:
                    type: array
                    items:
                      type: object
                      properties:
                        name:
                          type: string
                        cid:
                          type: string
                        reason:
                          type: string
                      required:
                        - name
                        - cid
                        - reason
                    description: "When nothing matched: what came close."
                required:
                  - matches
                  - complete
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/browse:
    post:
      operationId: browse
      summary: Finds capabilities, and gives one short line for each contract
      parameters: []
      requestBody:
        required: false
        content:
          application/json:
            schema:
              type: object
              properties:
                query:
                  $ref: "#/components/schemas/Query"
                limit:
                  type: integer
                  description: Matches in a page.
                  minimum: 0
                cursor:
                  type: string
                timeout:
                  type: integer
                  description: Milliseconds.
                  minimum: 1
              required: []
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  listing:
                    type: string
                  cids:
                    type: array
                    items:
                      type: string
                      description: A CID.
                    description: The whole CID of each line's contract.
                  complete:
                    type: boolean
                    description: Every source that was asked has answered in full.
                  next:
                    type: string
                    description: "Present when there is another page: pass it as `cursor`."
                  nearMisses:
                    type: array
                    items:
                      type: object
                      properties:
                        name:
                          type: string
                        cid:
                          type: string
                        reason:
                          type: string
                      required:
                        - name
                        - cid
                        - reason
                    description: "When nothing matched: what came close."
                required:
                  - listing
                  - cids
                  - complete
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/watch:
    post:
      operationId: watchCatalog
      summary: Streams what matches now, then every arrival and departure
      parameters: []
      requestBody:
        required: false
        content:
          application/json:
            schema:
              type: object
              properties:
                query:
                  $ref: "#/components/schemas/Query"
              required: []
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/x-ndjson:
              schema:
                type: object
                properties:
                  event:
                    type: string
                    enum:
                      - arrived
                      - departed
                  match:
                    $ref: "#/components/schemas/Match"
                required:
                  - event
                  - match
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/contracts/{cid}:
    get:
      operationId: getContract
      summary: A contract with its schemas
      parameters:
        - name: cid
          in: path
          required: true
          description: A CID or a label.
          schema:
            type: string
        - name: timeout
          in: query
          required: false
          description: Milliseconds.
          schema:
            type: integer
            minimum: 1
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Contract"
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/offers:
    post:
      operationId: gatherOffers
      summary: Sends an Intent, and gives the Offers, best first
      parameters: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                target:
                  $ref: "#/components/schemas/Query"
                provider:
                  anyOf:
                    - type: string
                    - type: array
                      items:
                        type: string
                  description: A DID, or several.
                maxPrice:
                  $ref: "#/components/schemas/PriceLike"
                optimize:
                  $ref: "#/components/schemas/Weights"
                broadcast:
                  type: boolean
                  description: Send the Intent to the whole overlay.
                policies:
                  type: array
                  items:
                    type: string
                  description: Labels or CIDs.
                attested:
                  $ref: "#/components/schemas/Claims"
                minTrust:
                  type: number
                  description: The least trust score, from 0 to 1.
                timeout:
                  type: integer
                  description: Milliseconds.
                  minimum: 1
                inputSize:
                  type: integer
                  description: Bytes, for providers that quote by it.
                  minimum: 0
              required:
                - target
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  offers:
                    type: array
                    items:
                      $ref: "#/components/schemas/ScoredOffer"
                  weights:
                    type: object
                    additionalProperties:
                      type: number
                    description: They add up to 1.
                required:
                  - offers
                  - weights
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/offers/{cid}/counter:
    post:
      operationId: counterOffer
      summary: Bids a price, and gives the provider's new Offer, which replaces this one
      parameters:
        - name: cid
          in: path
          required: true
          description: The CID of an Offer that this daemon gathered.
          schema:
            type: string
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                price:
                  $ref: "#/components/schemas/PriceLike"
              required:
                - price
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Offer"
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/offers/{cid}/accept:
    post:
      operationId: acceptOffer
      summary: Runs a task under this Offer and no other. Closing the connection cancels the task
      parameters:
        - name: cid
          in: path
          required: true
          description: The CID of an Offer that this daemon gathered.
          schema:
            type: string
        - name: traceparent
          in: header
          description: W3C Trace Context. `trace` overrides it, and an invalid one is ignored.
          schema:
            type: string
      requestBody:
        required: false
        content:
          application/json:
            schema:
              type: object
              properties:
                input: {}
                encoding:
                  type: string
                  enum:
                    - base64
                    - file
                  description: "Present when the value beside it stands for bytes: as base64, or as the CID or label of a stored file."
                type:
                  type: string
                  description: The media type of an input given as bytes, where the contract has alternatives.
                parts:
                  type: array
                  items:
                    type: object
                    properties:
                      value: {}
                      type:
                        type: string
                        description: A media type.
                      encoding:
                        type: string
                        enum:
                          - base64
                          - file
                        description: "Present when the value beside it stands for bytes: as base64, or as the CID or label of a stored file."
                    required:
                      - value
                    additionalProperties: false
                  description: A multipart input, in place of `input`.
                timeout:
                  type: integer
                  description: Milliseconds.
                  minimum: 1
                trace:
                  type: string
                  description: A W3C trace id to join.
                idempotencyKey:
                  type: string
                  description: The same key gives the same task and receipt.
              required: []
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Result"
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/offers/{cid}/decline:
    post:
      operationId: declineOffer
      summary: Walks away from an Offer
      parameters:
        - name: cid
          in: path
          required: true
          description: The CID of an Offer that this daemon gathered.
          schema:
            type: string
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  declined:
                    type: string
                required:
                  - declined
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/call:
    post:
      operationId: call
      summary: Calls a capability. Closing the connection cancels the task
      parameters:
        - name: traceparent
          in: header
          description: W3C Trace Context. `trace` overrides it, and an invalid one is ignored.
          schema:
            type: string
      requestBody:
        required: true
        content:
          application/json:
            schema:
              $ref: "#/components/schemas/Call"
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Result"
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/call/{name}:
    post:
      operationId: callRaw
      summary: Calls a capability with the body as its input, and answers with the bare output
      parameters:
        - name: name
          in: path
          required: true
          description: A name or a contract's CID.
          schema:
            type: string
        - name: type
          in: query
          required: false
          description: The media type of an input given as bytes, where the contract has alternatives.
          schema:
            type: string
        - name: provider
          in: query
          required: false
          description: A DID, or `anyone`.
          schema:
            type: string
        - name: maxPrice
          in: query
          required: false
          description: In credits.
          schema:
            type: string
        - name: policy
          in: query
          required: false
          description: A label or a CID.
          schema:
            type: string
        - name: conversation
          in: query
          required: false
          description: Calls with the same name here go to the same provider.
          schema:
            type: string
        - name: timeout
          in: query
          required: false
          description: Milliseconds.
          schema:
            type: integer
            minimum: 1
        - name: trace
          in: query
          required: false
          description: A W3C trace id to join.
          schema:
            type: string
        - name: idempotencyKey
          in: query
          required: false
          description: The same key gives the same task and receipt.
          schema:
            type: string
        - name: traceparent
          in: header
          description: W3C Trace Context. `trace` overrides it, and an invalid one is ignored.
          schema:
            type: string
      requestBody:
        required: false
        content:
          "*/*": {}
      responses:
        "200":
          description: Done.
          headers:
            Pervasive-Receipt:
              description: The receipt's CID.
              schema:
                type: string
            Pervasive-Trace:
              description: The trace id.
              schema:
                type: string
          content:
            "*/*": {}
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/stream:
    post:
      operationId: callStream
      summary: Calls a capability, and streams its progress and output. A slow reader holds the provider back
      parameters:
        - name: traceparent
          in: header
          description: W3C Trace Context. `trace` overrides it, and an invalid one is ignored.
          schema:
            type: string
      requestBody:
        required: true
        content:
          application/json:
            schema:
              $ref: "#/components/schemas/Call"
      responses:
        "200":
          description: Done.
          content:
            application/x-ndjson:
              schema:
                $ref: "#/components/schemas/TaskEvent"
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/quorum:
    post:
      operationId: callQuorum
      summary: Runs one task on several providers, and gives the output on which enough of them agree
      parameters:
        - name: traceparent
          in: header
          description: W3C Trace Context. `trace` overrides it, and an invalid one is ignored.
          schema:
            type: string
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                target:
                  $ref: "#/components/schemas/Query"
                providers:
                  type: integer
                  description: How many run the task.
                  minimum: 0
                agree:
                  type: integer
                  description: "How many must agree. Default: more than half."
                  minimum: 0
                input: {}
                encoding:
                  type: string
                  enum:
                    - base64
                    - file
                  description: "Present when the value beside it stands for bytes: as base64, or as the CID or label of a stored file."
                type:
                  type: string
                  description: The media type of an input given as bytes, where the contract has alternatives.
                parts:
                  type: array
                  items:
                    type: object
                    properties:
                      value: {}
                      type:
                        type: string
                        description: A media type.
                      encoding:
                        type: string
                        enum:
                          - base64
                          - file
                        description: "Present when the value beside it stands for bytes: as base64, or as the CID or label of a stored file."
                    required:
                      - value
                    additionalProperties: false
                  description: A multipart input, in place of `input`.
                provider:
                  anyOf:
                    - type: string
                    - type: array
                      items:
                        type: string
                  description: A DID, or several.
                maxPrice:
                  $ref: "#/components/schemas/PriceLike"
                optimize:
                  $ref: "#/components/schemas/Weights"
                broadcast:
                  type: boolean
                  description: Send the Intent to the whole overlay.
                policies:
                  type: array
                  items:
                    type: string
                  description: Labels or CIDs.
                attested:
                  $ref: "#/components/schemas/Claims"
                minTrust:
                  type: number
                  description: The least trust score, from 0 to 1.
                timeout:
                  type: integer
                  description: Milliseconds.
                  minimum: 1
                trace:
                  type: string
                  description: A W3C trace id to join.
              required:
                - target
                - providers
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  output: {}
                  type:
                    type: string
                    description: A media type.
                  receipt:
                    $ref: "#/components/schemas/Receipt"
                  agreed:
                    type: array
                    items:
                      type: string
                    description: The DIDs that gave this output.
                  receipts:
                    type: array
                    items:
                      $ref: "#/components/schemas/Receipt"
                  encoding:
                    type: string
                    enum:
                      - base64
                      - file
                    description: "Present when the value beside it stands for bytes: as base64, or as the CID or label of a stored file."
                required:
                  - output
                  - type
                  - receipt
                  - agreed
                  - receipts
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/tasks:
    post:
      operationId: submitTask
      summary: Starts a task that outlives the connection and this daemon, and gives its id
      parameters:
        - name: traceparent
          in: header
          description: W3C Trace Context. `trace` overrides it, and an invalid one is ignored.
          schema:
            type: string
      requestBody:
        required: true
        content:
          application/json:
            schema:
              $ref: "#/components/schemas/Call"
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  task:
                    type: string
                    description: The task's id, which is a CID.
                required:
                  - task
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
    get:
      operationId: listTasks
      summary: The tasks that this node requested or ran, newest first
      parameters:
        - name: peer
          in: query
          required: false
          description: The other party's DID.
          schema:
            type: string
        - name: since
          in: query
          required: false
          description: ISO 8601, inclusive.
          schema:
            type: string
        - name: until
          in: query
          required: false
          description: ISO 8601, exclusive.
          schema:
            type: string
        - name: limit
          in: query
          required: false
          description: How many in a page.
          schema:
            type: integer
            minimum: 0
        - name: cursor
          in: query
          required: false
          schema:
            type: string
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  tasks:
                    type: array
                    items:
                      $ref: "#/components/schemas/Task"
                  next:
                    type: string
                    description: "Present when there is another page: pass it as `cursor`."
                required:
                  - tasks
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/tasks/{id}:
    get:
      operationId: getTask
      summary: How a task stands
      parameters:
        - name: id
          in: path
          required: true
          description: The task's id, which is a CID.
          schema:
            type: string
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Task"
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/tasks/{id}/result:
    get:
      operationId: getTaskResult
      summary: Waits for a task's result. Closing the connection ends only the wait
      parameters:
        - name: id
          in: path
          required: true
          description: The task's id, which is a CID.
          schema:
            type: string
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Result"
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/tasks/{id}/stream:
    get:
      operationId: streamTask
      summary: Streams a task's progress and output. Closing the connection ends only the wait
      parameters:
        - name: id
          in: path
          required: true
          description: The task's id, which is a CID.
          schema:
            type: string
        - name: from
          in: query
          required: false
          description: The index of the first chunk to send.
          schema:
            type: integer
            minimum: 0
      responses:
        "200":
          description: Done.
          content:
            application/x-ndjson:
              schema:
                $ref: "#/components/schemas/TaskEvent"
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/tasks/{id}/reply:
    post:
      operationId: replyToTask
      summary: Answers a task's open question
      parameters:
        - name: id
          in: path
          required: true
          description: The task's id, which is a CID.
          schema:
            type: string
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                input: {}
                encoding:
                  type: string
                  enum:
                    - base64
                    - file
                  description: "Present when the value beside it stands for bytes: as base64, or as the CID or label of a stored file."
                type:
                  type: string
                  description: The media type of an input given as bytes, where the contract has alternatives.
              required:
                - input
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  task:
                    type: string
                    description: The task's id, which is a CID.
                required:
                  - task
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/tasks/{id}/cancel:
    post:
      operationId: cancelTask
      summary: Cancels a task that this node requested, and gives how it ended
      parameters:
        - name: id
          in: path
          required: true
          description: The task's id, which is a CID.
          schema:
            type: string
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Task"
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/workflows:
    post:
      operationId: addWorkflow
      summary: Registers a workflow, or updates one. It installs no code
      parameters: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                source:
                  type: string
                  description: The text of the file, in YAML or JSON.
                file:
                  type: string
                  description: What to call the source in a message.
                name:
                  type: string
                  description: "Default: the goal, or the bundle's name."
                version:
                  type: string
                  description: "Default: the bundle's, or else 1.0.0, and with `update` the next minor one."
                description:
                  type: string
                tags:
                  type: array
                  items:
                    type: string
                    minLength: 1
                    maxLength: 200
                  maxItems: 32
                update:
                  type: boolean
                  description: The name must be registered already, and a version that it has is replaced.
              required:
                - source
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  workflow:
                    $ref: "#/components/schemas/Workflow"
                required:
                  - workflow
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
    get:
      operationId: listWorkflows
      summary: The registered workflows that match, by name
      parameters:
        - name: name
          in: query
          required: false
          schema:
            type: string
        - name: version
          in: query
          required: false
          description: A version or a range.
          schema:
            type: string
        - name: tag
          in: query
          required: false
          schema:
            type: string
        - name: uses
          in: query
          required: false
          description: A capability or a contract that a step names.
          schema:
            type: string
        - name: text
          in: query
          required: false
          description: Words to look for in names, tags and descriptions.
          schema:
            type: string
        - name: all
          in: query
          required: false
          description: Every version, and not only the newest.
          schema:
            type: boolean
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  workflows:
                    type: array
                    items:
                      $ref: "#/components/schemas/Workflow"
                required:
                  - workflows
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/bundles:
    post:
      operationId: addBundle
      summary: Installs a bundle's code, which runs as the daemon's user, and registers or updates its workflow
      parameters: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                path:
                  type: string
                  description: The absolute path of a ZIP or a folder.
                name:
                  type: string
                  description: "Default: the goal, or the bundle's name."
                version:
                  type: string
                  description: "Default: the bundle's, or else 1.0.0, and with `update` the next minor one."
                description:
                  type: string
                tags:
                  type: array
                  items:
                    type: string
                    minLength: 1
                    maxLength: 200
                  maxItems: 32
                update:
                  type: boolean
                  description: The name must be registered already, and a version that it has is replaced.
              required:
                - path
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  workflow:
                    $ref: "#/components/schemas/Workflow"
                  warnings:
                    type: array
                    items:
                      type: string
                required:
                  - workflow
                  - warnings
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/workflows/{name}:
    get:
      operationId: getWorkflow
      summary: One version of a workflow, with its source
      parameters:
        - name: name
          in: path
          required: true
          description: The workflow's name.
          schema:
            type: string
        - name: version
          in: query
          required: false
          description: "A version or a range. Default: the newest."
          schema:
            type: string
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  workflow:
                    $ref: "#/components/schemas/Workflow"
                  versions:
                    type: array
                    items:
                      type: string
                    description: All that it has, newest first.
                  source:
                    type: string
                    description: The YAML, or a bundle's workflow.json.
                required:
                  - workflow
                  - versions
                  - source
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/workflows/{name}/provide:
    post:
      operationId: provideWorkflow
      summary: Serves one version of a workflow as a capability, for good
      parameters:
        - name: name
          in: path
          required: true
          description: The workflow's name.
          schema:
            type: string
      requestBody:
        required: false
        content:
          application/json:
            schema:
              type: object
              properties:
                version:
                  type: string
                  description: "A version or a range. Default: the newest."
                capability:
                  type: string
                  description: "The capability's name. Default: the workflow's."
                inputs:
                  type: array
                  items:
                    type: string
                  description: "For a bundle, which declares none: the inputs that a caller gives."
                price:
                  $ref: "#/components/schemas/PriceLike"
                allow:
                  type: array
                  items:
                    anyOf:
                      - type: string
                      - $ref: "#/components/schemas/Claims"
                  description: "Who may call: DIDs, attested claims, or `anyone`. Without it, an exposed node in no private overlay serves only itself."
                concurrency:
                  type: integer
                  description: Runs at once.
                  minimum: 0
                rateLimit:
                  type: object
                  properties:
                    tasks:
                      type: integer
                      description: How many one caller may start.
                      minimum: 0
                    per:
                      type: integer
                      description: Milliseconds.
                      minimum: 1
                  required:
                    - tasks
                    - per
                  additionalProperties: false
                policies:
                  type: array
                  items:
                    type: string
                  description: Labels or CIDs.
              required: []
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  capability:
                    $ref: "#/components/schemas/Match"
                  warning:
                    type: string
                    description: Why it is not served to other nodes, and what to do.
                required:
                  - capability
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/workflows/{name}/remove:
    post:
      operationId: removeWorkflow
      summary: Removes a workflow, and withdraws it if it is provided. Its runs stay
      parameters:
        - name: name
          in: path
          required: true
          description: The workflow's name.
          schema:
            type: string
      requestBody:
        required: false
        content:
          application/json:
            schema:
              type: object
              properties:
                version:
                  type: string
                  description: "Only this one. Default: all."
                  minLength: 1
              required: []
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  removed:
                    type: string
                  versions:
                    type: array
                    items:
                      type: string
                required:
                  - removed
                  - versions
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/macros:
    post:
      operationId: publishMacro
      summary: Serves a macro file to the overlay for good, for workflows to import by its CID
      parameters: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                source:
                  type: string
                  description: The text of the file, in YAML or JSON.
                file:
                  type: string
                  description: What to call the source in a message.
                label:
                  type: string
                  description: A local name for it.
              required:
                - source
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  cid:
                    type: string
                    description: A CID.
                  name:
                    type: string
                  params:
                    type: array
                    items:
                      type: string
                required:
                  - cid
                  - name
                  - params
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/plan:
    post:
      operationId: planWorkflow
      summary: Checks a workflow against the live catalog, and estimates it. Nothing runs
      parameters: []
      requestBody:
        required: false
        content:
          application/json:
            schema:
              type: object
              properties:
                source:
                  type: string
                  description: The text of the file, in YAML or JSON.
                file:
                  type: string
                  description: What to call the source in a message.
                workflow:
                  type: string
                  description: The name of a registered workflow, in place of `source`.
                version:
                  type: string
                  description: "A version or a range. Default: the newest."
                inputs:
                  type: object
                  additionalProperties:
                    description: A string that starts with `cid:` stands for a stored file.
              required: []
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Plan"
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/runs:
    post:
      operationId: startRun
      summary: Starts a run that outlives the connection and this daemon, and gives its id
      parameters:
        - name: traceparent
          in: header
          description: W3C Trace Context. `trace` overrides it, and an invalid one is ignored.
          schema:
            type: string
      requestBody:
        required: false
        content:
          application/json:
            schema:
              type: object
              properties:
                source:
                  type: string
                  description: The text of the file, in YAML or JSON.
                file:
                  type: string
                  description: What to call the source in a message.
                workflow:
                  type: string
                  description: The name of a registered workflow, in place of `source`.
                version:
                  type: string
                  description: "A version or a range. Default: the newest."
                inputs:
                  type: object
                  additionalProperties:
                    description: A string that starts with `cid:` stands for a stored file.
                trace:
                  type: string
                  description: A W3C trace id to join.
              required: []
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  run:
                    type: string
                    description: The run's id, which is a CID.
                required:
                  - run
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
    get:
      operationId: listRuns
      summary: The runs of this node, newest first
      parameters:
        - name: name
          in: query
          required: false
          description: Only those of this workflow.
          schema:
            type: string
        - name: limit
          in: query
          required: false
          description: How many in a page.
          schema:
            type: integer
            minimum: 0
        - name: cursor
          in: query
          required: false
          schema:
            type: string
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  runs:
                    type: array
                    items:
                      $ref: "#/components/schemas/RunSummary"
                  next:
                    type: string
                    description: "Present when there is another page: pass it as `cursor`."
                required:
                  - runs
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/runs/watch:
    get:
      operationId: watchRuns
      summary: Streams every run that is under way, and then each change. A slow reader gets the latest state
      parameters: []
      responses:
        "200":
          description: Done.
          content:
            application/x-ndjson:
              schema:
                $ref: "#/components/schemas/RunEvent"
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/runs/{id}:
    get:
      operationId: getRun
      summary: How a run and each of its steps stand
      parameters:
        - name: id
          in: path
          required: true
          description: The run's id, which is a CID.
          schema:
            type: string
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Run"
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/runs/{id}/watch:
    get:
      operationId: watchRun
      summary: Streams a run as it is now, and then each change up to its end. Closing the connection ends only the wait
      parameters:
        - name: id
          in: path
          required: true
          description: The run's id, which is a CID.
          schema:
            type: string
      responses:
        "200":
          description: Done.
          content:
            application/x-ndjson:
              schema:
                $ref: "#/components/schemas/RunEvent"
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/runs/{id}/result:
    get:
      operationId: getRunResult
      summary: Waits for a run's output and final Receipt. Closing the connection ends only the wait
      parameters:
        - name: id
          in: path
          required: true
          description: The run's id, which is a CID.
          schema:
            type: string
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Result"
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/runs/{id}/cancel:
    post:
      operationId: cancelRun
      summary: Cancels a run and its open tasks, and gives how it ended
      parameters:
        - name: id
          in: path
          required: true
          description: The run's id, which is a CID.
          schema:
            type: string
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Run"
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/runs/{id}/approve:
    post:
      operationId: approveStep
      summary: Lets a waiting step pass. The decision is signed and logged
      parameters:
        - name: id
          in: path
          required: true
          description: The run's id, which is a CID.
          schema:
            type: string
      requestBody:
        required: false
        content:
          application/json:
            schema:
              type: object
              properties:
                step:
                  type: string
                  description: Needed only where several wait.
                by:
                  type: string
                  description: Who decided, in the operator's words. The signature is the node's.
                reason:
                  type: string
              required: []
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  step:
                    type: string
                  receipt:
                    $ref: "#/components/schemas/Receipt"
                required:
                  - step
                  - receipt
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/runs/{id}/reject:
    post:
      operationId: rejectStep
      summary: Fails a waiting step. The decision is signed and logged
      parameters:
        - name: id
          in: path
          required: true
          description: The run's id, which is a CID.
          schema:
            type: string
      requestBody:
        required: false
        content:
          application/json:
            schema:
              type: object
              properties:
                step:
                  type: string
                  description: Needed only where several wait.
                by:
                  type: string
                  description: Who decided, in the operator's words. The signature is the node's.
                reason:
                  type: string
              required: []
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  step:
                    type: string
                  receipt:
                    $ref: "#/components/schemas/Receipt"
                required:
                  - step
                  - receipt
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/specs:
    post:
      operationId: addSpec
      summary: Keeps a spec, labels what it defines, and serves it to the whole overlay
      parameters: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                source:
                  anyOf:
                    - type: string
                      description: YAML or JSON. It can refer to no file.
                    - type: object
                      additionalProperties: {}
                      description: What a spec file holds.
                file:
                  type: string
                  description: What to call the source in a message.
                label:
                  type: string
                  description: A local name for it.
                schemas:
                  type: array
                  items:
                    type: object
                    additionalProperties: {}
                  description: Schemas that it names by CID, and that no node may have yet.
                timeout:
                  type: integer
                  description: Milliseconds.
                  minimum: 1
              required:
                - source
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/RegisteredSpec"
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
    get:
      operationId: listSpecs
      summary: The specs that were added or fetched here
      parameters: []
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  specs:
                    type: array
                    items:
                      $ref: "#/components/schemas/SpecEntry"
                required:
                  - specs
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/specs/{spec}:
    get:
      operationId: getSpec
      summary: A spec with its schemas. One that only a peer has is shown, and not kept
      parameters:
        - name: spec
          in: path
          required: true
          description: A name for its newest version, `NAME@VERSION`, a label or a CID.
          schema:
            type: string
        - name: timeout
          in: query
          required: false
          description: Milliseconds.
          schema:
            type: integer
            minimum: 1
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Spec"
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/specs/fetch:
    post:
      operationId: fetchSpec
      summary: Gets a spec and its schemas from peers, checks them, and adds it here
      parameters: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                cid:
                  type: string
                  description: A CID.
                label:
                  type: string
                  description: A local name for it.
                timeout:
                  type: integer
                  description: Milliseconds.
                  minimum: 1
              required:
                - cid
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/RegisteredSpec"
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/specs/{spec}/remove:
    post:
      operationId: removeSpec
      summary: Removes a spec, with its labels and the schemas that nothing else uses. What is provided stays
      parameters:
        - name: spec
          in: path
          required: true
          description: A name for all its versions, `NAME@VERSION`, a label or a CID.
          schema:
            type: string
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  removed:
                    type: string
                    description: Its name.
                  versions:
                    type: array
                    items:
                      type: string
                required:
                  - removed
                  - versions
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/specs/diff:
    post:
      operationId: diffSpecs
      summary: Says whether a spec is compatible with an earlier one
      parameters: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                old:
                  type: string
                  description: A name for its newest version, `NAME@VERSION`, a label or a CID.
                new:
                  type: string
                  description: A name for its newest version, `NAME@VERSION`, a label or a CID.
                timeout:
                  type: integer
                  description: Milliseconds.
                  minimum: 1
              required:
                - old
                - new
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  old:
                    type: object
                    properties:
                      cid:
                        type: string
                        description: A CID.
                      name:
                        type: string
                      version:
                        type: string
                    required:
                      - cid
                      - name
                      - version
                  new:
                    type: object
                    properties:
                      cid:
                        type: string
                        description: A CID.
                      name:
                        type: string
                      version:
                        type: string
                    required:
                      - cid
                      - name
                      - version
                  verdict:
                    type: string
                    enum:
                      - identical
                      - compatible
                      - breaking
                  ok:
                    type: boolean
                    description: False where something breaks and its major version has not gone up.
                  changes:
                    type: array
                    items:
                      type: object
                      properties:
                        path:
                          type: string
                        breaking:
                          type: boolean
                        message:
                          type: string
                      required:
                        - path
                        - breaking
                        - message
                required:
                  - old
                  - new
                  - verdict
                  - ok
                  - changes
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/specs/freeze:
    post:
      operationId: freezeWorkflow
      summary: Makes a spec of a workflow, with each step's contract pinned. Nothing is added
      parameters: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                source:
                  type: string
                  description: The text of a workflow.
                file:
                  type: string
                  description: What to call the source in a message.
                version:
                  type: string
                timeout:
                  type: integer
                  description: Milliseconds.
                  minimum: 1
              required:
                - source
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  spec:
                    type: object
                    additionalProperties: {}
                    description: What a spec file holds.
                  cid:
                    type: string
                    description: A CID.
                  warnings:
                    type: array
                    items:
                      type: string
                required:
                  - spec
                  - cid
                  - warnings
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/specs/infer:
    post:
      operationId: inferSpec
      summary: Drafts a spec from a capability's past inputs and outputs. Nothing is added
      parameters: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                capability:
                  type: string
                  description: A name, or a contract's label or CID.
              required:
                - capability
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  draft:
                    type: object
                    additionalProperties: {}
                    description: What a spec file holds.
                  samples:
                    type: integer
                    description: Tasks that it rests on.
                    minimum: 0
                  passedOver:
                    type: integer
                    description: Completed tasks whose data is erased or too large.
                    minimum: 0
                required:
                  - draft
                  - samples
                  - passedOver
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/files:
    post:
      operationId: putFile
      summary: Stores the body, to pass to tasks by CID. Text and JSON are stored as UTF-8
      parameters:
        - name: type
          in: query
          required: false
          description: Its media type.
          schema:
            type: string
        - name: label
          in: query
          required: false
          description: A local name for it.
          schema:
            type: string
      requestBody:
        required: false
        content:
          "*/*": {}
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/File"
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/files/{file}:
    get:
      operationId: getFile
      summary: A stored file's CID, size and media type
      parameters:
        - name: file
          in: path
          required: true
          description: A CID or a label.
          schema:
            type: string
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/File"
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/files/{file}/data:
    get:
      operationId: getFileData
      summary: A stored file's bytes
      parameters:
        - name: file
          in: path
          required: true
          description: A CID or a label.
          schema:
            type: string
      responses:
        "200":
          description: Done.
          content:
            "*/*": {}
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/objects:
    post:
      operationId: addObject
      summary: Keeps a public document, such as a schema, and serves it to the whole overlay
      parameters: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                value:
                  description: Any JSON value, up to 512 KiB.
                label:
                  type: string
                  description: A local name for it.
              required:
                - value
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  cid:
                    type: string
                    description: A CID.
                required:
                  - cid
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
    get:
      operationId: listObjects
      summary: The public objects that this node keeps
      parameters: []
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  objects:
                    type: array
                    items:
                      type: object
                      properties:
                        cid:
                          type: string
                          description: A CID.
                        size:
                          type: integer
                          description: Bytes.
                          minimum: 0
                        labels:
                          type: array
                          items:
                            type: string
                      required:
                        - cid
                        - size
                        - labels
                required:
                  - objects
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/objects/{cid}:
    get:
      operationId: getObject
      summary: A public object, from this node or from whoever has it
      parameters:
        - name: cid
          in: path
          required: true
          description: A CID or a label.
          schema:
            type: string
        - name: timeout
          in: query
          required: false
          description: Milliseconds.
          schema:
            type: integer
            minimum: 1
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  cid:
                    type: string
                    description: A CID.
                  value:
                    description: 'A link in it is shown as `{"/": CID}`.'
                required:
                  - cid
                  - value
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/objects/{cid}/remove:
    post:
      operationId: removeObject
      summary: Stops keeping a public object, or forgets a contract's label
      parameters:
        - name: cid
          in: path
          required: true
          description: A CID or a label.
          schema:
            type: string
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  removed:
                    type: string
                required:
                  - removed
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/contracts/{cid}/label:
    post:
      operationId: labelContract
      summary: Gives a contract a local label, by which it can be called, found and provided
      parameters:
        - name: cid
          in: path
          required: true
          description: A CID or a label.
          schema:
            type: string
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                label:
                  type: string
                  description: A local name for it.
                timeout:
                  type: integer
                  description: Milliseconds.
                  minimum: 1
              required:
                - label
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  labelled:
                    type: string
                required:
                  - labelled
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/publish:
    post:
      operationId: publish
      summary: Sends a signed event to those who are subscribed now
      parameters: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                channel:
                  type: string
                value:
                  description: Any JSON value, up to 16 KiB.
              required:
                - channel
                - value
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  published:
                    type: string
                required:
                  - published
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/subscribe:
    get:
      operationId: subscribe
      summary: Streams events, from the moment that the response's headers are sent
      parameters:
        - name: prefix
          in: query
          required: false
          description: "`jobs` covers `jobs` and `jobs.done`. Default: everything."
          schema:
            type: string
      responses:
        "200":
          description: Done.
          content:
            application/x-ndjson:
              schema:
                $ref: "#/components/schemas/Observation"
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/state:
    post:
      operationId: setState
      summary: Sets this node's value for a key
      parameters: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                key:
                  type: string
                value:
                  description: Any JSON value, up to 16 KiB.
              required:
                - key
                - value
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  set:
                    type: string
                required:
                  - set
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
    get:
      operationId: getState
      summary: The last value of each writer for each key
      parameters:
        - name: prefix
          in: query
          required: false
          description: "`jobs` covers `jobs` and `jobs.done`. Default: everything."
          schema:
            type: string
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  values:
                    type: array
                    items:
                      $ref: "#/components/schemas/Observation"
                required:
                  - values
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/state/delete:
    post:
      operationId: deleteState
      summary: Removes this node's value for a key
      parameters: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                key:
                  type: string
              required:
                - key
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  deleted:
                    type: string
                required:
                  - deleted
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/state/watch:
    get:
      operationId: watchState
      summary: Streams the values that stand now, then every change
      parameters:
        - name: prefix
          in: query
          required: false
          description: "`jobs` covers `jobs` and `jobs.done`. Default: everything."
          schema:
            type: string
      responses:
        "200":
          description: Done.
          content:
            application/x-ndjson:
              schema:
                $ref: "#/components/schemas/Observation"
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/messages:
    post:
      operationId: sendMessage
      summary: Sends a signed message of an extension's type, to one node or to the whole overlay
      parameters: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                type:
                  type: string
                  description: The CID or label of the type's JSON Schema.
                value:
                  description: JSON that fits the schema, up to 16 KiB.
                to:
                  type: string
                  description: "A DID. Default: the whole overlay."
                reply:
                  type: string
                  description: "With `to`: the type of the reply to wait for."
                timeout:
                  type: integer
                  description: Milliseconds.
                  minimum: 1
              required:
                - type
                - value
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  cid:
                    type: string
                    description: A CID.
                  reply:
                    $ref: "#/components/schemas/Message"
                required:
                  - cid
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
    get:
      operationId: subscribeMessages
      summary: Streams the messages of one type, from the moment that the response's headers are sent
      parameters:
        - name: type
          in: query
          required: true
          description: The CID or label of the type's JSON Schema.
          schema:
            type: string
      responses:
        "200":
          description: Done.
          content:
            application/x-ndjson:
              schema:
                $ref: "#/components/schemas/Message"
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/policies:
    post:
      operationId: addPolicy
      summary: Signs a policy. Another under the same label is superseded
      parameters: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                source:
                  anyOf:
                    - type: string
                      description: YAML or JSON.
                    - type: object
                      additionalProperties: {}
                      description: What a policy file holds.
                label:
                  type: string
                  description: "Default: the policy's name."
                supersedes:
                  type: string
                  description: A label or a CID.
                mandatory:
                  type: boolean
                  description: "For a curator: binds it to every task in the private overlay."
                observe:
                  type: boolean
                  description: Records what it would deny, and denies nothing.
              required:
                - source
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Policy"
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
    get:
      operationId: listPolicies
      summary: The policies that were added here, and the mandatory ones
      parameters: []
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  policies:
                    type: array
                    items:
                      $ref: "#/components/schemas/Policy"
                required:
                  - policies
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/policies/test:
    post:
      operationId: testPolicy
      summary: Decides a policy on a sample. Nothing is signed or stored
      parameters: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                policy:
                  anyOf:
                    - type: string
                      description: A label or a CID.
                    - type: object
                      additionalProperties: {}
                      description: What a policy file holds.
                sample:
                  $ref: "#/components/schemas/PolicySample"
              required:
                - policy
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  passed:
                    type: boolean
                  rules:
                    type: array
                    items:
                      type: object
                      properties:
                        rule:
                          type: string
                        stage:
                          type: string
                          enum:
                            - pre
                            - run
                            - post
                        result:
                          type: string
                          enum:
                            - pass
                            - deny
                            - skipped
                        reason:
                          type: string
                      required:
                        - rule
                        - stage
                        - result
                required:
                  - passed
                  - rules
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/policies/revoke:
    post:
      operationId: revokePolicy
      summary: Ends a policy for good. Whatever still names it is denied
      parameters: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                policy:
                  type: string
                  description: A label or a CID.
              required:
                - policy
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  revoked:
                    type: string
                required:
                  - revoked
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/attestations:
    post:
      operationId: attest
      summary: Signs claims, which the whole overlay can read
      parameters: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                subject:
                  type: string
                  description: A DID, or a contract's or a receipt's CID.
                claims:
                  $ref: "#/components/schemas/Claims"
                expires:
                  anyOf:
                    - type: string
                      description: ISO 8601.
                    - type: integer
                      description: Milliseconds from now.
                      minimum: 0
                  description: "Default: 30 days."
                provider:
                  type: string
                  description: "With a contract: the claims are about this DID's serving of it."
              required:
                - subject
                - claims
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Attestation"
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
    get:
      operationId: listAttestations
      summary: The attestations that this node holds, newest first
      parameters:
        - name: subject
          in: query
          required: false
          description: A DID, or a contract's or a receipt's CID.
          schema:
            type: string
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  attestations:
                    type: array
                    items:
                      $ref: "#/components/schemas/Attestation"
                required:
                  - attestations
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/attestations/revoke:
    post:
      operationId: revokeAttestation
      summary: Withdraws one of this node's attestations. It is final
      parameters: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                cid:
                  type: string
                  description: The attestation's CID.
              required:
                - cid
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  cid:
                    type: string
                    description: The revocation's.
                  revoked:
                    type: string
                required:
                  - cid
                  - revoked
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/keys/revoke:
    post:
      operationId: revokeKey
      summary: Says that a key is stolen. It is final
      parameters: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                did:
                  type: string
                  description: A did:key.
              required:
                - did
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  cid:
                    type: string
                    description: The revocation's.
                  revoked:
                    type: string
                required:
                  - cid
                  - revoked
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/trust:
    post:
      operationId: addTrust
      summary: "Trusts a DID: its claims and revocations count here, and input may go to it unasked"
      parameters: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                did:
                  type: string
                  description: A did:key.
              required:
                - did
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  added:
                    type: string
                    description: A did:key.
                required:
                  - added
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
    get:
      operationId: listTrusted
      summary: Whom this node trusts, beside itself and its overlay's curators
      parameters: []
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  trusted:
                    type: array
                    items:
                      type: object
                      properties:
                        did:
                          type: string
                          description: A did:key.
                        source:
                          type: string
                          enum:
                            - added
                            - option
                            - successor
                        retired:
                          type: boolean
                          description: Its key is revoked or succeeded.
                        succeeds:
                          type: string
                          description: A did:key.
                      required:
                        - did
                        - source
                        - retired
                required:
                  - trusted
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/trust/{did}:
    get:
      operationId: explainTrust
      summary: A DID's score in parts, its claims, and this node's history with it
      parameters:
        - name: did
          in: path
          required: true
          description: A did:key.
          schema:
            type: string
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/TrustExplanation"
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/trust/remove:
    post:
      operationId: removeTrust
      summary: Stops trusting a DID
      parameters: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                did:
                  type: string
                  description: A did:key.
              required:
                - did
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  removed:
                    type: string
                    description: A did:key.
                required:
                  - removed
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/overlay:
    get:
      operationId: getOverlay
      summary: The private overlay, and this node's standing in it
      parameters: []
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Overlay"
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/overlay/members:
    get:
      operationId: listMembers
      summary: The members, curators first
      parameters: []
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  members:
                    type: array
                    items:
                      $ref: "#/components/schemas/Member"
                required:
                  - members
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/overlay/invite:
    post:
      operationId: inviteMember
      summary: Gives a ticket for a DID, or one that admits whoever redeems it first
      parameters: []
      requestBody:
        required: false
        content:
          application/json:
            schema:
              type: object
              properties:
                did:
                  type: string
                  description: A did:key.
                expires:
                  type: integer
                  description: Milliseconds.
                  minimum: 1
              required: []
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  ticket:
                    type: string
                    description: "A secret: it holds the network key."
                  addresses:
                    type: array
                    items:
                      type: string
                  expires:
                    type: string
                    description: ISO 8601.
                required:
                  - ticket
                  - addresses
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/overlay/revoke:
    post:
      operationId: revokeMember
      summary: Shuts a key out for good
      parameters: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                did:
                  type: string
                  description: A did:key.
              required:
                - did
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  revoked:
                    type: string
                    description: A did:key.
                  known:
                    type: boolean
                    description: False if it was never a member.
                required:
                  - revoked
                  - known
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/overlay/curators:
    post:
      operationId: amendCurators
      summary: Votes for these curators in place of the present ones
      parameters: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                curators:
                  type: array
                  items:
                    type: string
                    description: A did:key.
                threshold:
                  type: integer
                  description: How many curators it takes to change the curators.
                  minimum: 0
              required:
                - curators
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  missing:
                    type: integer
                    description: How many more must cast the same vote.
                    minimum: 0
                required:
                  - missing
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/receipts:
    get:
      operationId: listReceipts
      summary: Receipts, newest first
      parameters:
        - name: peer
          in: query
          required: false
          description: The other party's DID.
          schema:
            type: string
        - name: since
          in: query
          required: false
          description: ISO 8601, inclusive.
          schema:
            type: string
        - name: until
          in: query
          required: false
          description: ISO 8601, exclusive.
          schema:
            type: string
        - name: limit
          in: query
          required: false
          description: How many in a page.
          schema:
            type: integer
            minimum: 0
        - name: cursor
          in: query
          required: false
          schema:
            type: string
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  receipts:
                    type: array
                    items:
                      $ref: "#/components/schemas/Receipt"
                  next:
                    type: string
                    description: "Present when there is another page: pass it as `cursor`."
                required:
                  - receipts
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/usage:
    get:
      operationId: getUsage
      summary: Spending and earnings for each peer and capability, added up from the receipts
      parameters:
        - name: peer
          in: query
          required: false
          description: The other party's DID.
          schema:
            type: string
        - name: since
          in: query
          required: false
          description: ISO 8601, inclusive.
          schema:
            type: string
        - name: until
          in: query
          required: false
          description: ISO 8601, exclusive.
          schema:
            type: string
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  usage:
                    type: array
                    items:
                      $ref: "#/components/schemas/Usage"
                required:
                  - usage
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/receipts/{cid}/prove:
    post:
      operationId: proveReceipt
      summary: Asks the provider to prove that the receipt is in its log. Later exports hold the proof
      parameters:
        - name: cid
          in: path
          required: true
          schema:
            type: string
        - name: timeout
          in: query
          required: false
          description: Milliseconds.
          schema:
            type: integer
            minimum: 1
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  index:
                    type: integer
                    minimum: 0
                  size:
                    type: integer
                    minimum: 0
                  checkpoint:
                    type: string
                    description: The provider's signed note.
                required:
                  - index
                  - size
                  - checkpoint
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/log/entries:
    get:
      operationId: listLogEntries
      summary: The log's entries, newest first. A page may be short, or empty, and still have a `next`
      parameters:
        - name: peer
          in: query
          required: false
          description: The other party's DID.
          schema:
            type: string
        - name: since
          in: query
          required: false
          description: ISO 8601, inclusive.
          schema:
            type: string
        - name: until
          in: query
          required: false
          description: ISO 8601, exclusive.
          schema:
            type: string
        - name: limit
          in: query
          required: false
          description: How many in a page.
          schema:
            type: integer
            minimum: 0
        - name: cursor
          in: query
          required: false
          schema:
            type: string
        - name: type
          in: query
          required: false
          description: A message type, or several with commas between.
          schema:
            type: string
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  entries:
                    type: array
                    items:
                      $ref: "#/components/schemas/LogEntry"
                  next:
                    type: string
                    description: "Present when there is another page: pass it as `cursor`."
                required:
                  - entries
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/log/follow:
    get:
      operationId: followLog
      summary: Streams the log's entries as they are appended. A slow reader misses none
      parameters:
        - name: from
          in: query
          required: false
          description: "The index to begin at. Default: that of the next entry."
          schema:
            type: integer
            minimum: 0
        - name: type
          in: query
          required: false
          description: A message type, or several with commas between.
          schema:
            type: string
        - name: wait
          in: query
          required: false
          description: "`false` ends with the entries that there are now."
          schema:
            type: boolean
      responses:
        "200":
          description: Done.
          content:
            application/x-ndjson:
              schema:
                $ref: "#/components/schemas/LogEntry"
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/traces:
    get:
      operationId: listTraces
      summary: Each trace by its first task, newest first. A page may be short, or empty, and still have a `next`
      parameters:
        - name: peer
          in: query
          required: false
          description: The other party's DID.
          schema:
            type: string
        - name: since
          in: query
          required: false
          description: ISO 8601, inclusive.
          schema:
            type: string
        - name: until
          in: query
          required: false
          description: ISO 8601, exclusive.
          schema:
            type: string
        - name: limit
          in: query
          required: false
          description: How many in a page.
          schema:
            type: integer
            minimum: 0
        - name: cursor
          in: query
          required: false
          schema:
            type: string
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  traces:
                    type: array
                    items:
                      $ref: "#/components/schemas/Task"
                  next:
                    type: string
                    description: "Present when there is another page: pass it as `cursor`."
                required:
                  - traces
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/traces/{id}/otlp:
    get:
      operationId: exportOtlp
      summary: A trace as OpenTelemetry's OTLP JSON, with no payloads
      parameters:
        - name: id
          in: path
          required: true
          description: A trace id, or the CID of a receipt or task in the trace.
          schema:
            type: string
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  resourceSpans:
                    type: array
                    items: {}
                required:
                  - resourceSpans
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/traces/{id}:
    get:
      operationId: getTrace
      summary: A trace's tasks and log entries
      parameters:
        - name: id
          in: path
          required: true
          description: A trace id, or the CID of a receipt or task in the trace.
          schema:
            type: string
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Trace"
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/traces/{id}/export:
    get:
      operationId: exportTrace
      summary: A trace as evidence that anyone can verify
      parameters:
        - name: id
          in: path
          required: true
          description: A trace id, or the CID of a receipt or task in the trace.
          schema:
            type: string
        - name: payloads
          in: query
          required: false
          description: "`false` leaves out the inputs and outputs."
          schema:
            type: boolean
      responses:
        "200":
          description: Done.
          content:
            application/vnd.ipld.car: {}
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/log:
    get:
      operationId: streamLog
      summary: Streams the log's entries, oldest first
      parameters:
        - name: peer
          in: query
          required: false
          description: The other party's DID.
          schema:
            type: string
        - name: since
          in: query
          required: false
          description: ISO 8601, inclusive.
          schema:
            type: string
        - name: until
          in: query
          required: false
          description: ISO 8601, exclusive.
          schema:
            type: string
        - name: type
          in: query
          required: false
          description: A message type, or several with commas between.
          schema:
            type: string
      responses:
        "200":
          description: Done.
          content:
            application/x-ndjson:
              schema:
                $ref: "#/components/schemas/LogEntry"
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/log/checkpoint:
    get:
      operationId: getCheckpoint
      summary: A signed note of the log's size and root
      parameters: []
      responses:
        "200":
          description: Done.
          content:
            text/plain: {}
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/log/verify:
    post:
      operationId: verifyLog
      summary: Checks every entry and the tree
      parameters: []
      requestBody:
        required: false
        content:
          application/json:
            schema:
              type: object
              properties:
                checkpoint:
                  type: string
                  description: An earlier checkpoint, which the log must extend.
              required: []
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  size:
                    type: integer
                    minimum: 0
                  root:
                    type: string
                    description: Base64.
                  verdict:
                    type: string
                    description: What this proves, for people.
                  extends:
                    type: integer
                    description: The checkpoint's size. Without one, truncation cannot be ruled out.
                    minimum: 0
                  witnesses:
                    type: array
                    items:
                      type: object
                      properties:
                        witness:
                          type: string
                          description: A did:key.
                        time:
                          type: string
                          description: ISO 8601.
                        size:
                          type: integer
                          minimum: 0
                      required:
                        - witness
                        - time
                        - size
                required:
                  - size
                  - root
                  - verdict
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/log/export:
    get:
      operationId: exportLog
      summary: Streams the log as evidence, JSON Lines or CSV
      parameters:
        - name: peer
          in: query
          required: false
          description: The other party's DID.
          schema:
            type: string
        - name: since
          in: query
          required: false
          description: ISO 8601, inclusive.
          schema:
            type: string
        - name: until
          in: query
          required: false
          description: ISO 8601, exclusive.
          schema:
            type: string
        - name: type
          in: query
          required: false
          description: A message type, or several with commas between.
          schema:
            type: string
        - name: format
          in: query
          required: false
          description: "Default: `car`."
          schema:
            type: string
            enum:
              - car
              - jsonl
              - csv
        - name: payloads
          in: query
          required: false
          description: Adds the inputs and outputs.
          schema:
            type: boolean
      responses:
        "200":
          description: Done.
          content:
            "*/*": {}
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/log/witness:
    post:
      operationId: witnessLog
      summary: Has the log co-signed now. Fails if no witness does
      parameters: []
      requestBody:
        required: false
        content:
          application/json:
            schema:
              type: object
              properties:
                witnesses:
                  type: array
                  items:
                    type: string
                    description: A did:key.
                  description: "Default: the node's usual ones."
              required: []
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  checkpoint:
                    type: string
                    description: The signed note, with its cosignatures.
                  size:
                    type: integer
                    minimum: 0
                  witnesses:
                    type: array
                    items:
                      type: object
                      properties:
                        witness:
                          type: string
                          description: A did:key.
                        time:
                          type: string
                          description: ISO 8601.
                      required:
                        - witness
                        - time
                  failures:
                    type: array
                    items:
                      type: object
                      properties:
                        witness:
                          type: string
                          description: A did:key.
                        code:
                          type: string
                        message:
                          type: string
                      required:
                        - witness
                        - code
                        - message
                required:
                  - checkpoint
                  - size
                  - witnesses
                  - failures
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/log/forks:
    get:
      operationId: listForks
      summary: The logs that this node, as their witness, has seen fork
      parameters: []
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  forks:
                    type: array
                    items:
                      type: object
                      properties:
                        did:
                          type: string
                          description: A did:key.
                        origin:
                          type: string
                        size:
                          type: integer
                          minimum: 0
                        proof:
                          description: For anyone to check.
                      required:
                        - did
                        - origin
                        - size
                        - proof
                required:
                  - forks
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/erase:
    post:
      operationId: erase
      summary: Removes inputs, outputs and files from the disk. Receipts stay
      parameters: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                id:
                  type: string
                  description: A trace id, or the CID of a task, a receipt or a file.
              required:
                - id
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                properties:
                  tasks:
                    type: integer
                    minimum: 0
                  payloads:
                    type: integer
                    minimum: 0
                  files:
                    type: integer
                    minimum: 0
                  kept:
                    type: array
                    items:
                      type: object
                      properties:
                        cid:
                          type: string
                          description: A CID.
                        neededBy:
                          type: string
                      required:
                        - cid
                        - neededBy
                    description: What is still needed, and stays.
                required:
                  - tasks
                  - payloads
                  - files
                  - kept
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /v1/backup:
    post:
      operationId: backup
      summary: Streams the store and the files, without the daemon's registries and bundles. Give either `passphrase` or `key`
      parameters: []
      requestBody:
        required: false
        content:
          application/json:
            schema:
              type: object
              properties:
                passphrase:
                  type: string
                  description: Protects the node's key in the backup.
                key:
                  const: false
                  description: Leaves the key out.
              required: []
              additionalProperties: false
      responses:
        "200":
          description: Done.
          content:
            application/vnd.ipld.car: {}
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
  /openapi.json:
    get:
      operationId: getOpenApi
      summary: This description
      parameters: []
      responses:
        "200":
          description: Done.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: {}
        default:
          description: Failed.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Error"
components:
  securitySchemes:
    token:
      type: http
      scheme: bearer
      description: The content of api.token in the data folder.
  schemas:
    Price:
      title: Price
      type: object
      properties:
        amount:
          type: string
          description: An exact decimal.
        unit:
          type: string
      required:
        - amount
        - unit
    Decision:
      title: Decision
      type: object
      properties:
        policy:
          type: string
          description: A CID.
        rule:
          type: string
        stage:
          type: string
          enum:
            - pre
            - run
            - post
        result:
          type: string
          enum:
            - pass
            - deny
            - observed
          description: "`observed`: it did not hold, under a policy that only observes."
        reason:
          type: string
      required:
        - policy
        - rule
        - stage
        - result
    Receipt:
      title: Receipt
      type: object
      properties:
        cid:
          type: string
          description: A CID.
        trace:
          type: string
          description: A W3C trace id.
        provider:
          type: string
          description: A did:key.
        requester:
          type: string
          description: A did:key.
        status:
          type: string
          enum:
            - completed
            - failed
            - cancelled
        task:
          type: string
          description: A CID.
        offer:
          type: string
          description: A CID.
        capability:
          type: string
          description: A CID.
        price:
          $ref: "#/components/schemas/Price"
        input:
          type: string
          description: The commitment to the input.
        started:
          type: string
          description: ISO 8601.
        ended:
          type: string
          description: ISO 8601.
        metrics:
          type: object
          properties:
            inputSize:
              type: integer
              minimum: 0
            outputSize:
              type: integer
              minimum: 0
          required:
            - inputSize
            - outputSize
        children:
          type: array
          items:
            type: string
            description: A CID.
        policies:
          type: array
          items:
            type: string
            description: A CID.
        decisions:
          type: array
          items:
            $ref: "#/components/schemas/Decision"
        attestations:
          type: array
          items:
            type: string
            description: A CID.
          description: Those on which the provider decided.
        output:
          type: string
          description: The commitment to the output.
        chunks:
          type: integer
          description: How many a stream had.
          minimum: 0
        error:
          type: string
          description: The code with which the task failed or was cancelled.
        code:
          type: string
          description: The hash of the program that the provider says it ran.
      required:
        - cid
        - trace
        - provider
        - requester
        - status
        - task
        - offer
        - capability
        - price
        - input
        - started
        - ended
        - metrics
        - children
        - policies
        - decisions
        - attestations
    Error:
      title: Error
      type: object
      properties:
        error:
          type: object
          properties:
            code:
              type: string
              description: "Stable: match on this."
            message:
              type: string
              description: For people.
            receipt:
              $ref: "#/components/schemas/Receipt"
            task:
              type: string
              description: A CID.
            retryAfter:
              type: number
              description: Milliseconds.
          required:
            - code
            - message
      required:
        - error
    Port:
      title: Port
      type: object
      properties:
        type:
          type: string
          description: A media type.
        schema:
          type: string
          description: A CID.
        definition:
          type: object
          additionalProperties: {}
          description: The schema.
      required:
        - type
    Match:
      title: Match
      type: object
      properties:
        cid:
          type: string
          description: A CID.
        id:
          type: string
          description: A CID.
        schema:
          type: string
          enum:
            - pl.schema/Capability.v1
        name:
          type: string
        version:
          type: string
        description:
          type: string
        io:
          type: object
          properties:
            input:
              type: array
              items:
                $ref: "#/components/schemas/Port"
            output:
              type: array
              items:
                $ref: "#/components/schemas/Port"
          required:
            - input
            - output
        policy_requirements:
          type: array
          items:
            type: string
        idempotent:
          type: boolean
        provider:
          type: string
          description: A did:key.
        addresses:
          type: array
          items:
            type: string
        price:
          $ref: "#/components/schemas/Price"
        tags:
          type: array
          items:
            type: string
        features:
          type: array
          items:
            type: string
        side_effects:
          type: string
          enum:
            - none
            - read
            - write
        signature:
          type: string
        slo:
          type: object
          properties:
            latency:
              type: integer
              minimum: 0
            availability:
              type: number
          required: []
        deprecated:
          type: object
          properties:
            successor:
              type: string
            sunset:
              type: string
              description: ISO 8601.
          required: []
      required:
        - cid
        - id
        - schema
        - name
        - version
        - description
        - io
        - policy_requirements
        - idempotent
        - provider
        - addresses
        - price
        - tags
        - features
    Claims:
      title: Claims
      type: object
      additionalProperties:
        anyOf:
          - anyOf:
              - type: string
              - type: number
              - type: boolean
          - type: array
            items:
              anyOf:
                - type: string
                - type: number
                - type: boolean
    Bridge:
      title: Bridge
      type: object
      properties:
        protocol:
          type: string
          enum:
            - mcp
            - a2a
            - http
        source:
          type: string
          description: The executable, or the URL without its user-info and query.
        capabilities:
          type: array
          items:
            type: string
          description: The names that it serves now.
        prefix:
          type: string
        allow:
          type: array
          items:
            anyOf:
              - type: string
              - $ref: "#/components/schemas/Claims"
          description: "Who may call: DIDs, attested claims, or `anyone`. Without it, an exposed node in no private overlay serves only itself."
        declared:
          type: string
          description: The settings file and the line, if it is declared there.
        warning:
          type: string
          description: What of it is not served, and why.
      required:
        - protocol
        - source
        - capabilities
    Status:
      title: Status
      type: object
      properties:
        did:
          type: string
          description: A did:key.
        addresses:
          type: array
          items:
            type: string
        api:
          type: string
          description: The base URL of this API.
        pid:
          type: integer
          minimum: 0
        overlay:
          type: string
        network:
          type: string
          enum:
            - local
            - lan
            - public
        private:
          type: boolean
          description: Whether it is in a private overlay.
        exposed:
          type: boolean
          description: Whether the node listens or dials beyond loopback.
        peers:
          type: integer
          minimum: 0
        capabilities:
          type: array
          items:
            $ref: "#/components/schemas/Match"
        programs:
          type: array
          items:
            type: object
            properties:
              name:
                type: string
              command:
                type: array
                items:
                  type: string
              cwd:
                type: string
              version:
                type: string
              allow:
                type: array
                items:
                  anyOf:
                    - type: string
                    - $ref: "#/components/schemas/Claims"
                description: "Who may call: DIDs, attested claims, or `anyone`. Without it, an exposed node in no private overlay serves only itself."
              rateLimit:
                type: object
                properties:
                  tasks:
                    type: integer
                    minimum: 0
                  per:
                    type: integer
                    minimum: 0
                required:
                  - tasks
                  - per
              declared:
                type: string
                description: The settings file and the line, if it is declared there.
              warning:
                type: string
                description: Why it is not served to other nodes, and what to do.
            required:
              - name
              - command
              - cwd
        bridges:
          type: array
          items:
            $ref: "#/components/schemas/Bridge"
        gateway:
          type: string
          description: The base URL that MCP and A2A clients are given.
        catalog:
          type: integer
          description: Live adverts of other nodes.
          minimum: 0
        running:
          type: integer
          description: Tasks that this node is running now.
          minimum: 0
        log:
          type: integer
          description: Entries in the log.
          minimum: 0
      required:
        - did
        - addresses
        - api
        - pid
        - overlay
        - network
        - private
        - exposed
        - peers
        - capabilities
        - programs
        - bridges
        - gateway
        - catalog
        - running
        - log
    Peer:
      title: Peer
      type: object
      properties:
        did:
          type: string
          description: A did:key.
        route:
          type: string
          enum:
            - self
            - loopback
            - direct
            - relayed
        address:
          type: string
        since:
          type: string
          description: ISO 8601.
      required:
        - did
        - route
        - address
        - since
    Finding:
      title: Finding
      type: object
      properties:
        check:
          type: string
        status:
          type: string
          enum:
            - ok
            - warning
            - problem
        message:
          type: string
        advice:
          type: string
      required:
        - check
        - status
        - message
    Secret:
      title: Secret
      anyOf:
        - type: string
          pattern: ^[^\u0000]*$
        - type: object
          properties:
            env:
              type: string
              description: A variable of the daemon's.
            prefix:
              type: string
              description: Text to put before the value, such as `Bearer `.
              pattern: ^[^\u0000]*$
          required:
            - env
          additionalProperties: false
        - type: object
          properties:
            file:
              type: string
              description: A file that is read for each use. Its path is absolute, except in the settings file.
              pattern: ^[^\u0000]*$
            prefix:
              type: string
              description: Text to put before the value, such as `Bearer `.
              pattern: ^[^\u0000]*$
          required:
            - file
          additionalProperties: false
    Io:
      title: Io
      anyOf:
        - anyOf:
            - type: string
              description: A media type. In the settings file, also the path of a JSON Schema.
            - type: object
              additionalProperties: {}
              description: A JSON Schema, or a media `type` with a `schema`.
        - type: array
          items:
            anyOf:
              - type: string
                description: A media type. In the settings file, also the path of a JSON Schema.
              - type: object
                additionalProperties: {}
                description: A JSON Schema, or a media `type` with a `schema`.
          description: Alternatives.
    PriceLike:
      title: PriceLike
      anyOf:
        - anyOf:
            - type: number
            - type: string
        - type: object
          properties:
            amount:
              anyOf:
                - type: number
                - type: string
            unit:
              type: string
          required:
            - amount
          additionalProperties: false
      description: A number of credits, or an amount and its unit.
    Registration:
      title: Registration
      type: object
      properties:
        name:
          type: string
          description: A name, or a contract's CID or label, which then gives the fields of the contract.
        command:
          type: array
          items:
            type: string
            pattern: ^[^\u0000]*$
          description: The executable and its arguments. No shell is used.
          minItems: 1
        cwd:
          type: string
          description: The absolute path of the folder to run in.
          pattern: ^[^\u0000]*$
        path:
          type: string
          description: "The `PATH` to run with. Default: the daemon's."
          pattern: ^[^\u0000]*$
        env:
          type: object
          additionalProperties:
            anyOf:
              - $ref: "#/components/schemas/Secret"
              - type: "null"
          description: Its environment. `null` takes the daemon's value.
          propertyNames:
            pattern: ^[A-Za-z_]\w*$
        stream:
          type: boolean
          description: Send stdout as it comes.
        maxMemory:
          type: integer
          description: Bytes.
          minimum: 1
        version:
          type: string
        description:
          type: string
        signature:
          type: string
          description: How a workflow calls it, such as `Summarize(section)`.
        input:
          $ref: "#/components/schemas/Io"
        output:
          $ref: "#/components/schemas/Io"
        idempotent:
          type: boolean
        sideEffects:
          type: string
          enum:
            - none
            - read
            - write
        deprecated:
          type: object
          properties:
            successor:
              type: string
            sunset:
              type: string
              description: ISO 8601.
          required: []
          additionalProperties: false
        slo:
          type: object
          properties:
            latency:
              type: integer
              description: Milliseconds.
              minimum: 0
            availability:
              type: number
              description: From 0 to 1.
          required: []
          additionalProperties: false
        features:
          type: array
          items:
            type: string
        maxTime:
          type: integer
          description: Milliseconds.
          minimum: 1
        maxOutput:
          type: integer
          description: Bytes.
          minimum: 0
          maximum: 4294967296
        concurrency:
          type: integer
          description: Tasks that may run at once.
          minimum: 0
        tags:
          type: array
          items:
            type: string
        price:
          $ref: "#/components/schemas/PriceLike"
        reserve:
          $ref: "#/components/schemas/PriceLike"
        allow:
          type: array
          items:
            anyOf:
              - type: string
              - $ref: "#/components/schemas/Claims"
          description: "Who may call: DIDs, attested claims, or `anyone`. Without it, an exposed node in no private overlay serves only itself."
        rateLimit:
          type: object
          properties:
            tasks:
              type: integer
              description: How many one caller may start.
              minimum: 0
            per:
              type: integer
              description: Milliseconds.
              minimum: 1
          required:
            - tasks
            - per
          additionalProperties: false
        policies:
          type: array
          items:
            type: string
          description: Labels or CIDs.
      required:
        - name
        - command
        - cwd
      additionalProperties: false
    AgentTerms:
      title: AgentTerms
      type: object
      properties:
        name:
          type: string
          description: A name, or a contract's CID or label, which then gives the fields of the contract.
        version:
          type: string
        description:
          type: string
        signature:
          type: string
          description: How a workflow calls it, such as `Summarize(section)`.
        input:
          $ref: "#/components/schemas/Io"
        output:
          $ref: "#/components/schemas/Io"
        idempotent:
          type: boolean
        sideEffects:
          type: string
          enum:
            - none
            - read
            - write
        deprecated:
          type: object
          properties:
            successor:
              type: string
            sunset:
              type: string
              description: ISO 8601.
          required: []
          additionalProperties: false
        slo:
          type: object
          properties:
            latency:
              type: integer
              description: Milliseconds.
              minimum: 0
            availability:
              type: number
              description: From 0 to 1.
          required: []
          additionalProperties: false
        features:
          type: array
          items:
            type: string
        concurrency:
          type: integer
          description: Tasks that may run at once.
          minimum: 0
        tags:
          type: array
          items:
            type: string
        price:
          $ref: "#/components/schemas/PriceLike"
        reserve:
          $ref: "#/components/schemas/PriceLike"
        allow:
          type: array
          items:
            anyOf:
              - type: string
              - $ref: "#/components/schemas/Claims"
          description: "Who may call: DIDs, attested claims, or `anyone`. Without it, an exposed node in no private overlay serves only itself."
        rateLimit:
          type: object
          properties:
            tasks:
              type: integer
              description: How many one caller may start.
              minimum: 0
            per:
              type: integer
              description: Milliseconds.
              minimum: 1
          required:
            - tasks
            - per
          additionalProperties: false
        policies:
          type: array
          items:
            type: string
          description: Labels or CIDs.
        maxInputSize:
          type: integer
          description: Bytes. Default, and at most, 64 MiB.
          minimum: 0
        code:
          type: string
          description: "`sha256:` and the hex digest of the agent's program, for its receipts."
      required:
        - name
      additionalProperties: false
    AgentEvent:
      title: AgentEvent
      anyOf:
        - type: object
          properties:
            event:
              type: string
              enum:
                - ready
            capability:
              $ref: "#/components/schemas/Match"
            warning:
              type: string
              description: Why it is not served to other nodes, and what to do.
          required:
            - event
            - capability
        - type: object
          properties:
            event:
              type: string
              enum:
                - task
            id:
              type: string
              description: The task's id.
            trace:
              type: string
              description: A W3C trace id.
            requester:
              type: string
              description: A did:key.
            deadline:
              type: string
              description: ISO 8601.
            type:
              type: string
              description: The input's media type.
            input: {}
            features:
              type: array
              items:
                type: string
              description: The feature flags that the Offer agreed.
            encoding:
              type: string
              enum:
                - base64
                - file
              description: "Present when the value beside it stands for bytes: as base64, or as the CID or label of a stored file."
            conversation:
              type: string
          required:
            - event
            - id
            - trace
            - requester
            - deadline
            - type
            - input
            - features
        - type: object
          properties:
            event:
              type: string
              enum:
                - cancel
            id:
              type: string
              description: The task's id.
            code:
              type: string
            message:
              type: string
          required:
            - event
            - id
            - code
            - message
    Output:
      title: Output
      type: object
      properties:
        output: {}
        encoding:
          type: string
          enum:
            - base64
            - file
          description: "Present when the value beside it stands for bytes: as base64, or as the CID or label of a stored file."
        type:
          type: string
          description: The media type of an output given as bytes, where the contract has alternatives.
        parts:
          type: array
          items:
            type: object
            properties:
              value: {}
              type:
                type: string
                description: A media type.
              encoding:
                type: string
                enum:
                  - base64
                  - file
                description: "Present when the value beside it stands for bytes: as base64, or as the CID or label of a stored file."
            required:
              - value
            additionalProperties: false
          description: A multipart output, in place of `output`.
      required: []
      additionalProperties: false
    Query:
      title: Query
      anyOf:
        - type: string
          description: A name, a dotted prefix such as `finance.*`, a DSL signature, or a contract's CID or label.
        - type: object
          properties:
            name:
              type: string
              description: A name or a dotted prefix.
            signature:
              type: string
              description: "`Summarize` or `Summarize(section)`: the name of a contract, or of its signature."
            capability:
              type: string
              description: A contract's CID or label.
            input:
              $ref: "#/components/schemas/Io"
            output:
              $ref: "#/components/schemas/Io"
            schema:
              type: string
              description: The CID or label of a schema that the contract uses.
            tags:
              type: array
              items:
                type: string
            version:
              type: string
              description: A range, such as `^1.2`.
            maxPrice:
              $ref: "#/components/schemas/PriceLike"
            slo:
              type: object
              properties:
                latency:
                  type: integer
                  description: Milliseconds.
                  minimum: 0
                availability:
                  type: number
                  description: From 0 to 1.
              required: []
              additionalProperties: false
            sideEffects:
              type: string
              enum:
                - none
                - read
                - write
            idempotent:
              type: boolean
            features:
              type: array
              items:
                type: string
            text:
              type: string
              description: Words to look for in names, tags and descriptions.
            provider:
              anyOf:
                - type: string
                - type: array
                  items:
                    type: string
              description: A DID, or several.
            policies:
              type: array
              items:
                type: string
              description: Labels or CIDs.
            attested:
              $ref: "#/components/schemas/Claims"
            minTrust:
              type: number
              description: The least trust score, from 0 to 1.
          required: []
          additionalProperties: false
    Weights:
      title: Weights
      type: object
      additionalProperties:
        type: number
      description: For price, latency, trust, and attested quality signals.
    Result:
      title: Result
      type: object
      properties:
        output: {}
        type:
          type: string
          description: A media type.
        receipt:
          $ref: "#/components/schemas/Receipt"
        encoding:
          type: string
          enum:
            - base64
            - file
          description: "Present when the value beside it stands for bytes: as base64, or as the CID or label of a stored file."
      required:
        - output
        - type
        - receipt
    Token:
      title: Token
      type: object
      properties:
        id:
          type: string
        created:
          type: string
          description: ISO 8601.
        name:
          type: string
          description: To tell it by.
          minLength: 1
          maxLength: 200
        allow:
          type: array
          items:
            type: string
          description: "The names, or prefixes such as `text.*`, that it may call. Default: what is exposed."
          minItems: 1
          maxItems: 32
        expires:
          type: string
          description: ISO 8601.
      required:
        - id
        - created
    Contract:
      title: Contract
      type: object
      properties:
        cid:
          type: string
          description: A CID.
        id:
          type: string
          description: A CID.
        schema:
          type: string
          enum:
            - pl.schema/Capability.v1
        name:
          type: string
        version:
          type: string
        description:
          type: string
        io:
          type: object
          properties:
            input:
              type: array
              items:
                $ref: "#/components/schemas/Port"
            output:
              type: array
              items:
                $ref: "#/components/schemas/Port"
          required:
            - input
            - output
        policy_requirements:
          type: array
          items:
            type: string
        idempotent:
          type: boolean
        side_effects:
          type: string
          enum:
            - none
            - read
            - write
        signature:
          type: string
      required:
        - cid
        - id
        - schema
        - name
        - version
        - description
        - io
        - policy_requirements
        - idempotent
    ScoredOffer:
      title: ScoredOffer
      type: object
      properties:
        cid:
          type: string
          description: A CID.
        provider:
          type: string
          description: A did:key.
        capability:
          type: object
          properties:
            cid:
              type: string
              description: A CID.
            name:
              type: string
            version:
              type: string
          required:
            - cid
            - name
            - version
        price:
          $ref: "#/components/schemas/Price"
        features:
          type: array
          items:
            type: string
        policies:
          type: array
          items:
            type: string
            description: A CID.
        tasks:
          type: integer
          description: How many tasks it covers.
          minimum: 0
        expires:
          type: string
          description: ISO 8601.
        round:
          type: integer
          description: How many counters led to it.
          minimum: 0
        score:
          type: number
          description: The weighted mean of `scores`.
        scores:
          type: object
          additionalProperties:
            type: number
            description: From 0 to 1.
        slo:
          type: object
          properties:
            latency:
              type: integer
              minimum: 0
            availability:
              type: number
          required: []
      required:
        - cid
        - provider
        - capability
        - price
        - features
        - policies
        - tasks
        - expires
        - round
        - score
        - scores
    Offer:
      title: Offer
      type: object
      properties:
        cid:
          type: string
          description: A CID.
        provider:
          type: string
          description: A did:key.
        capability:
          type: object
          properties:
            cid:
              type: string
              description: A CID.
            name:
              type: string
            version:
              type: string
          required:
            - cid
            - name
            - version
        price:
          $ref: "#/components/schemas/Price"
        features:
          type: array
          items:
            type: string
        policies:
          type: array
          items:
            type: string
            description: A CID.
        tasks:
          type: integer
          description: How many tasks it covers.
          minimum: 0
        expires:
          type: string
          description: ISO 8601.
        round:
          type: integer
          description: How many counters led to it.
          minimum: 0
        slo:
          type: object
          properties:
            latency:
              type: integer
              minimum: 0
            availability:
              type: number
          required: []
      required:
        - cid
        - provider
        - capability
        - price
        - features
        - policies
        - tasks
        - expires
        - round
    Call:
      title: Call
      type: object
      properties:
        target:
          $ref: "#/components/schemas/Query"
        input: {}
        encoding:
          type: string
          enum:
            - base64
            - file
          description: "Present when the value beside it stands for bytes: as base64, or as the CID or label of a stored file."
        type:
          type: string
          description: The media type of an input given as bytes, where the contract has alternatives.
        parts:
          type: array
          items:
            type: object
            properties:
              value: {}
              type:
                type: string
                description: A media type.
              encoding:
                type: string
                enum:
                  - base64
                  - file
                description: "Present when the value beside it stands for bytes: as base64, or as the CID or label of a stored file."
            required:
              - value
            additionalProperties: false
          description: A multipart input, in place of `input`.
        provider:
          anyOf:
            - type: string
            - type: array
              items:
                type: string
          description: A DID, or several.
        maxPrice:
          $ref: "#/components/schemas/PriceLike"
        optimize:
          $ref: "#/components/schemas/Weights"
        broadcast:
          type: boolean
          description: Send the Intent to the whole overlay.
        policies:
          type: array
          items:
            type: string
          description: Labels or CIDs.
        attested:
          $ref: "#/components/schemas/Claims"
        minTrust:
          type: number
          description: The least trust score, from 0 to 1.
        timeout:
          type: integer
          description: Milliseconds.
          minimum: 1
        trace:
          type: string
          description: A W3C trace id to join.
        idempotencyKey:
          type: string
          description: The same key gives the same task and receipt.
        conversation:
          type: string
          description: Calls with the same name here go to the same provider.
      required:
        - target
      additionalProperties: false
    TaskEvent:
      title: TaskEvent
      anyOf:
        - type: object
          properties:
            event:
              type: string
              enum:
                - progress
            fraction:
              type: number
              description: From 0 to 1.
            message:
              type: string
          required:
            - event
        - type: object
          properties:
            event:
              type: string
              enum:
                - chunk
            index:
              type: integer
              description: From 0. Large text or bytes come as several lines with the same index.
              minimum: 0
            type:
              type: string
              description: A media type.
            value: {}
            encoding:
              type: string
              enum:
                - base64
                - file
              description: "Present when the value beside it stands for bytes: as base64, or as the CID or label of a stored file."
          required:
            - event
            - index
            - type
            - value
        - type: object
          properties:
            event:
              type: string
              enum:
                - done
            receipt:
              $ref: "#/components/schemas/Receipt"
          required:
            - event
            - receipt
    Task:
      title: Task
      type: object
      properties:
        id:
          type: string
          description: A CID.
        trace:
          type: string
          description: A W3C trace id.
        status:
          type: string
          enum:
            - running
            - input-required
            - completed
            - failed
            - cancelled
            - refused
            - unknown
            - open
          description: A trace shows only the log, so there a task that has not ended is `open`.
        requester:
          type: string
          description: A did:key.
        provider:
          type: string
          description: A did:key.
        capability:
          type: object
          properties:
            cid:
              type: string
              description: A CID.
            name:
              type: string
            version:
              type: string
          required:
            - cid
            - name
            - version
        price:
          $ref: "#/components/schemas/Price"
        time:
          type: string
          description: ISO 8601.
        payloads:
          type: string
          enum:
            - included
            - withheld
        parent:
          type: string
          description: The task that delegated this one.
        error:
          type: string
        receipt:
          $ref: "#/components/schemas/Receipt"
        denied:
          type: array
          items:
            $ref: "#/components/schemas/Decision"
          description: The rules that the requester found broken, whatever the receipt says.
        choice:
          type: object
          properties:
            weights:
              type: object
              additionalProperties:
                type: number
              description: They add up to 1.
            bids:
              type: array
              items:
                type: object
                properties:
                  offer:
                    type: string
                    description: A CID.
                  provider:
                    type: string
                    description: A did:key.
                  price:
                    $ref: "#/components/schemas/Price"
                  score:
                    type: number
                    description: The weighted mean of `scores`.
                  scores:
                    type: object
                    additionalProperties:
                      type: number
                      description: From 0 to 1.
                  chosen:
                    type: boolean
                required:
                  - offer
                  - provider
                  - price
                  - score
                  - scores
                  - chosen
          required:
            - weights
            - bids
        progress:
          type: object
          properties:
            fraction:
              type: number
              description: From 0 to 1.
            message:
              type: string
          required: []
        question:
          description: What the handler waits to have answered.
        encoding:
          type: string
          enum:
            - base64
            - file
          description: "Present when the value beside it stands for bytes: as base64, or as the CID or label of a stored file."
        stderr:
          type: string
          description: The end of its program's stderr, if this daemon ran it lately and it failed.
      required:
        - id
        - trace
        - status
        - requester
        - provider
        - capability
        - price
        - time
        - payloads
    Workflow:
      title: Workflow
      type: object
      properties:
        name:
          type: string
        version:
          type: string
        kind:
          type: string
          enum:
            - workflow
            - bundle
        description:
          type: string
        tags:
          type: array
          items:
            type: string
        added:
          type: string
          description: ISO 8601.
        uses:
          type: array
          items:
            type: string
          description: The capabilities and contracts that its steps name.
        provided:
          type: object
          properties:
            name:
              type: string
              description: The capability's.
            cid:
              type: string
              description: A CID.
            warning:
              type: string
              description: Why it is not served to other nodes, and what to do.
          required:
            - name
      required:
        - name
        - version
        - kind
        - description
        - tags
        - added
        - uses
    Place:
      title: Place
      type: object
      properties:
        line:
          type: integer
          minimum: 0
        column:
          type: integer
          minimum: 0
        file:
          type: string
          description: An imported macro's CID.
      required:
        - line
        - column
    Range:
      title: Range
      type: object
      properties:
        least:
          type: number
        most:
          type: number
          description: Absent where nothing bounds it.
      required:
        - least
    Estimate:
      title: Estimate
      type: object
      properties:
        tasks:
          $ref: "#/components/schemas/Range"
        time:
          $ref: "#/components/schemas/Range"
        cost:
          type: array
          items:
            type: object
            properties:
              unit:
                type: string
              least:
                type: string
              most:
                type: string
            required:
              - unit
              - least
      required:
        - tasks
        - time
        - cost
    Plan:
      title: Plan
      type: object
      properties:
        ok:
          type: boolean
          description: No problem is an error.
        goal:
          type: string
        file:
          type: string
          description: What the source is called in messages.
        inputs:
          type: array
          items:
            type: object
            properties:
              name:
                type: string
              type:
                type: string
              policies:
                type: array
                items:
                  type: string
            required:
              - name
              - type
              - policies
        constraints:
          type: object
          properties:
            deadline:
              anyOf:
                - type: object
                  properties:
                    after:
                      type: integer
                      description: Milliseconds from the start of the run.
                      minimum: 0
                  required:
                    - after
                - type: object
                  properties:
                    at:
                      type: integer
                      description: Milliseconds since 1970.
                      minimum: 0
                  required:
                    - at
            length:
              type: object
              properties:
                unit:
                  type: string
                  enum:
                    - words
                    - characters
                min:
                  type: integer
                  minimum: 0
                max:
                  type: integer
                  minimum: 0
              required:
                - unit
            budget:
              $ref: "#/components/schemas/Price"
          required: []
        steps:
          type: array
          items:
            type: object
            properties:
              id:
                type: string
              kind:
                type: string
                enum:
                  - task
                  - macro
                  - loop
                  - approve
                  - gather
              at:
                $ref: "#/components/schemas/Place"
              needs:
                type: array
                items:
                  type: string
              policies:
                type: array
                items:
                  type: string
              input:
                type: string
              output:
                type: string
              estimate:
                $ref: "#/components/schemas/Estimate"
              verb:
                type: string
                enum:
                  - call
                  - map
                  - reduce
                  - join
              name:
                type: string
              when:
                type: object
                properties:
                  test:
                    type: string
                    description: CEL.
                required:
                  - test
              until:
                type: string
                description: A loop's condition.
              max:
                type: integer
                description: A loop's most passes.
                minimum: 0
              message:
                type: string
                description: An approval's.
              candidates:
                type: array
                items:
                  type: object
                  properties:
                    provider:
                      type: string
                      description: A did:key.
                    cid:
                      type: string
                      description: A CID.
                    name:
                      type: string
                    version:
                      type: string
                    price:
                      $ref: "#/components/schemas/Price"
                    latency:
                      type: number
                    score:
                      type: number
                    signals:
                      type: object
                      additionalProperties:
                        type: number
                    excluded:
                      type: string
                      description: Why it cannot be used.
                  required:
                    - provider
                    - cid
                    - name
                    - version
                    - price
                description: The likeliest first.
              body:
                type: object
                properties:
                  steps:
                    type: array
                    items:
                      description: A step, as this one.
                required:
                  - steps
            required:
              - id
              - kind
              - at
              - needs
              - policies
              - input
              - output
              - estimate
        estimate:
          $ref: "#/components/schemas/Estimate"
        problems:
          type: array
          items:
            type: object
            properties:
              severity:
                type: string
                enum:
                  - error
                  - warning
              message:
                type: string
              at:
                $ref: "#/components/schemas/Place"
            required:
              - severity
              - message
        mermaid:
          type: string
          description: The graph, as a flowchart.
        optimize:
          type: object
          additionalProperties:
            type: number
      required:
        - ok
        - goal
        - file
        - inputs
        - constraints
        - steps
        - estimate
        - problems
        - mermaid
    Failure:
      title: Failure
      type: object
      properties:
        code:
          type: string
        message:
          type: string
      required:
        - code
        - message
    RunSummary:
      title: RunSummary
      type: object
      properties:
        id:
          type: string
          description: The id of the run's task.
        trace:
          type: string
          description: A W3C trace id.
        status:
          type: string
          enum:
            - running
            - waiting
            - completed
            - failed
            - cancelled
          description: "`waiting`: for a decision."
        started:
          type: string
          description: ISO 8601.
        goal:
          type: string
          description: Absent once the run's data has been erased.
        name:
          type: string
          description: Of the registered workflow.
        version:
          type: string
        ended:
          type: string
          description: ISO 8601.
        receipt:
          type: string
          description: The final Receipt's CID.
        error:
          $ref: "#/components/schemas/Failure"
        caller:
          type: string
          description: Who called it as a capability.
      required:
        - id
        - trace
        - status
        - started
    Step:
      title: Step
      type: object
      properties:
        path:
          type: string
          description: "Its id, after those of the steps around it: `outer/inner`."
        kind:
          type: string
          enum:
            - task
            - macro
            - loop
            - approve
            - gather
        needs:
          type: array
          items:
            type: string
          description: The paths of the steps that it waits for.
        status:
          type: string
          enum:
            - pending
            - running
            - waiting
            - completed
            - bypassed
            - failed
            - skipped
            - cancelled
          description: "`bypassed`: its condition was false. `skipped`: a step that it needs failed."
        tasks:
          type: object
          properties:
            total:
              type: integer
              description: So far.
              minimum: 0
            completed:
              type: integer
              minimum: 0
            failed:
              type: integer
              minimum: 0
          required:
            - total
            - completed
            - failed
        providers:
          type: object
          additionalProperties:
            type: integer
            minimum: 0
          description: How many tasks each has completed.
        name:
          type: string
          description: Of its capability or macro.
        error:
          $ref: "#/components/schemas/Failure"
        skippedFor:
          type: string
          description: The step that failed.
      required:
        - path
        - kind
        - needs
        - status
        - tasks
        - providers
    Run:
      title: Run
      type: object
      properties:
        id:
          type: string
          description: The id of the run's task.
        trace:
          type: string
          description: A W3C trace id.
        status:
          type: string
          enum:
            - running
            - waiting
            - completed
            - failed
            - cancelled
          description: "`waiting`: for a decision."
        started:
          type: string
          description: ISO 8601.
        steps:
          type: array
          items:
            $ref: "#/components/schemas/Step"
        approvals:
          type: array
          items:
            type: object
            properties:
              step:
                type: string
              message:
                type: string
              input:
                description: What is to be approved.
            required:
              - step
              - message
              - input
        spent:
          type: array
          items:
            $ref: "#/components/schemas/Price"
        goal:
          type: string
          description: Absent once the run's data has been erased.
        name:
          type: string
          description: Of the registered workflow.
        version:
          type: string
        ended:
          type: string
          description: ISO 8601.
        receipt:
          type: string
          description: The final Receipt's CID.
        error:
          $ref: "#/components/schemas/Failure"
        caller:
          type: string
          description: Who called it as a capability.
      required:
        - id
        - trace
        - status
        - started
        - steps
        - approvals
        - spent
    RunEvent:
      title: RunEvent
      type: object
      properties:
        event:
          type: string
          enum:
            - run
        run:
          $ref: "#/components/schemas/Run"
      required:
        - event
        - run
    SpecSchema:
      title: SpecSchema
      type: object
      properties:
        cid:
          type: string
          description: A CID.
        document:
          type: object
          additionalProperties: {}
          description: A self-contained JSON Schema.
      required:
        - cid
        - document
    RegisteredSpec:
      title: RegisteredSpec
      type: object
      properties:
        cid:
          type: string
          description: A CID.
        name:
          type: string
        version:
          type: string
        description:
          type: string
        capabilities:
          type: array
          items:
            type: object
            properties:
              name:
                type: string
              version:
                type: string
              description:
                type: string
              input:
                type: array
                items:
                  type: object
                  properties:
                    type:
                      type: string
                      description: A media type.
                    schema:
                      $ref: "#/components/schemas/SpecSchema"
                  required:
                    - type
              output:
                type: array
                items:
                  type: object
                  properties:
                    type:
                      type: string
                      description: A media type.
                    schema:
                      $ref: "#/components/schemas/SpecSchema"
                  required:
                    - type
              idempotent:
                type: boolean
              policies:
                type: array
                items:
                  type: string
                  description: A label or a CID.
              stream:
                type: boolean
              tags:
                type: array
                items:
                  type: string
              price:
                $ref: "#/components/schemas/Price"
              cid:
                type: string
                description: The contract's CID. Absent while the label of one of its policies does not resolve here.
              sideEffects:
                type: string
                enum:
                  - none
                  - read
                  - write
              signature:
                type: string
              label:
                type: string
              slo:
                type: object
                properties:
                  latency:
                    type: integer
                    description: Milliseconds.
                    minimum: 0
                  availability:
                    type: number
                required: []
              workflow:
                type: string
                description: The text of a frozen workflow.
            required:
              - name
              - version
              - description
              - input
              - output
              - idempotent
              - policies
              - stream
              - tags
              - price
        schemas:
          type: array
          items:
            type: object
            properties:
              name:
                type: string
              cid:
                type: string
                description: A CID.
              document:
                type: object
                additionalProperties: {}
                description: A self-contained JSON Schema.
            required:
              - name
              - cid
              - document
        messages:
          type: array
          items:
            type: object
            properties:
              name:
                type: string
              description:
                type: string
              schema:
                $ref: "#/components/schemas/SpecSchema"
              reply:
                $ref: "#/components/schemas/SpecSchema"
            required:
              - name
              - description
              - schema
        warnings:
          type: array
          items:
            type: string
        context:
          description: A JSON-LD context.
      required:
        - cid
        - name
        - version
        - description
        - capabilities
        - schemas
        - messages
        - warnings
    SpecEntry:
      title: SpecEntry
      type: object
      properties:
        cid:
          type: string
          description: A CID.
        name:
          type: string
        version:
          type: string
        description:
          type: string
        labels:
          type: array
          items:
            type: string
        capabilities:
          type: array
          items:
            type: string
            description: "`NAME@VERSION`."
        schemas:
          type: array
          items:
            type: string
        messages:
          type: array
          items:
            type: string
      required:
        - cid
        - name
        - version
        - description
        - labels
        - capabilities
        - schemas
        - messages
    Spec:
      title: Spec
      type: object
      properties:
        cid:
          type: string
          description: A CID.
        name:
          type: string
        version:
          type: string
        description:
          type: string
        capabilities:
          type: array
          items:
            type: object
            properties:
              name:
                type: string
              version:
                type: string
              description:
                type: string
              input:
                type: array
                items:
                  type: object
                  properties:
                    type:
                      type: string
                      description: A media type.
                    schema:
                      $ref: "#/components/schemas/SpecSchema"
                  required:
                    - type
              output:
                type: array
                items:
                  type: object
                  properties:
                    type:
                      type: string
                      description: A media type.
                    schema:
                      $ref: "#/components/schemas/SpecSchema"
                  required:
                    - type
              idempotent:
                type: boolean
              policies:
                type: array
                items:
                  type: string
                  description: A label or a CID.
              stream:
                type: boolean
              tags:
                type: array
                items:
                  type: string
              price:
                $ref: "#/components/schemas/Price"
              cid:
                type: string
                description: The contract's CID. Absent while the label of one of its policies does not resolve here.
              sideEffects:
                type: string
                enum:
                  - none
                  - read
                  - write
              signature:
                type: string
              label:
                type: string
              slo:
                type: object
                properties:
                  latency:
                    type: integer
                    description: Milliseconds.
                    minimum: 0
                  availability:
                    type: number
                required: []
              workflow:
                type: string
                description: The text of a frozen workflow.
            required:
              - name
              - version
              - description
              - input
              - output
              - idempotent
              - policies
              - stream
              - tags
              - price
        schemas:
          type: array
          items:
            type: object
            properties:
              name:
                type: string
              cid:
                type: string
                description: A CID.
              document:
                type: object
                additionalProperties: {}
                description: A self-contained JSON Schema.
            required:
              - name
              - cid
              - document
        messages:
          type: array
          items:
            type: object
            properties:
              name:
                type: string
              description:
                type: string
              schema:
                $ref: "#/components/schemas/SpecSchema"
              reply:
                $ref: "#/components/schemas/SpecSchema"
            required:
              - name
              - description
              - schema
        context:
          description: A JSON-LD context.
      required:
        - cid
        - name
        - version
        - description
        - capabilities
        - schemas
        - messages
    File:
      title: File
      type: object
      properties:
        cid:
          type: string
          description: A CID.
        size:
          type: integer
          minimum: 0
        type:
          type: string
          description: A media type.
      required:
        - cid
        - size
    Observation:
      title: Observation
      type: object
      properties:
        name:
          type: string
          description: The channel or key.
        sender:
          type: string
          description: A did:key.
        time:
          type: string
          description: ISO 8601.
        cid:
          type: string
          description: A CID.
        value:
          description: Absent for a deletion.
      required:
        - name
        - sender
        - time
        - cid
    Message:
      title: Message
      type: object
      properties:
        type:
          type: string
          description: A CID.
        value: {}
        sender:
          type: string
          description: A did:key.
        direct:
          type: boolean
          description: It was sent to this node alone.
        time:
          type: string
          description: ISO 8601.
        cid:
          type: string
          description: A CID.
      required:
        - type
        - value
        - sender
        - direct
        - time
        - cid
    Policy:
      title: Policy
      type: object
      properties:
        cid:
          type: string
          description: A CID.
        issuer:
          type: string
          description: A did:key.
        name:
          type: string
        version:
          type: string
        scope:
          type: string
          enum:
            - agent
            - capability
            - task
            - trace
            - jurisdiction
        mode:
          type: string
          enum:
            - enforce
            - observe
        rules:
          type: array
          items:
            type: object
            properties:
              id:
                type: string
              stage:
                type: string
                enum:
                  - pre
                  - run
                  - post
              require:
                type: string
                description: CEL.
              reason:
                type: string
            required:
              - id
              - stage
              - require
        labels:
          type: array
          items:
            type: string
        status:
          type: string
          enum:
            - active
            - superseded
            - revoked
        mandatory:
          type: boolean
          description: A curator has bound it to every task in the overlay.
        description:
          type: string
        retention:
          type: integer
          description: Milliseconds.
          minimum: 0
        successor:
          type: string
          description: A CID.
      required:
        - cid
        - issuer
        - name
        - version
        - scope
        - mode
        - rules
        - labels
        - status
        - mandatory
    PolicySample:
      title: PolicySample
      type: object
      properties:
        input: {}
        output:
          description: Run rules see it as one chunk.
        offer:
          type: object
          properties:
            price:
              type: number
            unit:
              type: string
            features:
              type: array
              items:
                type: string
          required: []
          additionalProperties: false
        capability:
          type: object
          properties:
            cid:
              type: string
            name:
              type: string
            version:
              type: string
            idempotent:
              type: boolean
            side_effects:
              type: string
            tags:
              type: array
              items:
                type: string
          required: []
          additionalProperties: false
        requester:
          type: object
          properties:
            did:
              type: string
            claims:
              $ref: "#/components/schemas/Claims"
          required: []
          additionalProperties: false
        provider:
          type: object
          properties:
            did:
              type: string
            claims:
              $ref: "#/components/schemas/Claims"
          required: []
          additionalProperties: false
        metrics:
          type: object
          properties:
            input_size:
              type: integer
              minimum: 0
            output_size:
              type: integer
              minimum: 0
            chunks:
              type: integer
              minimum: 0
            duration:
              type: integer
              minimum: 0
            depth:
              type: integer
              minimum: 0
          required: []
          additionalProperties: false
        now:
          type: string
          description: ISO 8601.
      required: []
      additionalProperties: false
    Attestation:
      title: Attestation
      type: object
      properties:
        cid:
          type: string
          description: A CID.
        issuer:
          type: string
          description: A did:key.
        claims:
          $ref: "#/components/schemas/Claims"
        issued:
          type: string
          description: ISO 8601.
        expires:
          type: string
          description: ISO 8601.
        counts:
          type: boolean
          description: Whether this node believes it.
        agent:
          type: string
          description: A did:key.
        object:
          type: string
          description: A CID.
        reason:
          type: string
          description: Why it does not count.
      required:
        - cid
        - issuer
        - claims
        - issued
        - expires
        - counts
    TrustExplanation:
      title: TrustExplanation
      type: object
      properties:
        did:
          type: string
          description: A did:key.
        score:
          type: number
          description: From 0 to 1.
        parts:
          type: array
          items:
            type: object
            properties:
              name:
                type: string
              value:
                type: number
              reason:
                type: string
            required:
              - name
              - value
              - reason
          description: They add up to the score.
        trusted:
          type: boolean
        key:
          type: string
          enum:
            - current
            - succeeded
            - revoked
        formerly:
          type: array
          items:
            type: string
            description: A did:key.
        claims:
          $ref: "#/components/schemas/Claims"
        history:
          type: object
          properties:
            completed:
              type: integer
              minimum: 0
            failed:
              type: integer
              minimum: 0
            letDown:
              type: integer
              minimum: 0
          required:
            - completed
            - failed
            - letDown
        successor:
          type: string
          description: A did:key.
      required:
        - did
        - score
        - parts
        - trusted
        - key
        - formerly
        - claims
        - history
    Overlay:
      title: Overlay
      type: object
      properties:
        id:
          type: string
          description: A CID.
        name:
          type: string
        curated:
          type: boolean
          description: Only capabilities that a curator has approved are listed.
        lease:
          type: integer
          description: Milliseconds.
          minimum: 0
        curators:
          type: array
          items:
            type: string
            description: A did:key.
        threshold:
          type: integer
          description: How many curators it takes to change the curators.
          minimum: 0
        proposals:
          type: array
          items:
            type: object
            properties:
              curators:
                type: array
                items:
                  type: string
                  description: A did:key.
              threshold:
                type: integer
                description: How many curators it takes to change the curators.
                minimum: 0
              votes:
                type: array
                items:
                  type: string
                  description: A did:key.
            required:
              - curators
              - threshold
              - votes
          description: Changes that have too few votes yet.
        did:
          type: string
          description: This node.
        status:
          type: string
          enum:
            - active
            - lapsed
            - revoked
            - succeeded
            - unredeemed
      required:
        - id
        - name
        - curated
        - lease
        - curators
        - threshold
        - proposals
        - did
        - status
    Member:
      title: Member
      type: object
      properties:
        did:
          type: string
          description: A did:key.
        status:
          type: string
          enum:
            - active
            - lapsed
            - revoked
            - succeeded
        curator:
          type: boolean
        connected:
          type: boolean
        expires:
          type: string
          description: When its lease ends, ISO 8601.
        successor:
          type: string
          description: A did:key.
      required:
        - did
        - status
        - curator
        - connected
    Usage:
      title: Usage
      type: object
      properties:
        direction:
          type: string
          enum:
            - spent
            - earned
        peer:
          type: string
          description: A did:key.
        capability:
          type: string
        tasks:
          type: integer
          description: Receipts of any status.
          minimum: 0
        completed:
          type: integer
          minimum: 0
        amount:
          type: string
          description: An exact decimal.
        unit:
          type: string
      required:
        - direction
        - peer
        - capability
        - tasks
        - completed
        - amount
        - unit
    LogEntry:
      title: LogEntry
      type: object
      properties:
        index:
          type: integer
          minimum: 0
        cid:
          type: string
          description: A CID.
        type:
          type: string
        trace:
          anyOf:
            - type: string
              description: A W3C trace id.
            - type: "null"
        peer:
          type: string
          description: A did:key.
        time:
          type: string
          description: ISO 8601.
      required:
        - index
        - cid
        - type
        - trace
        - peer
        - time
    Denial:
      title: Denial
      type: object
      properties:
        cid:
          type: string
          description: A CID.
        trace:
          type: string
          description: A W3C trace id.
        requester:
          type: string
          description: A did:key.
        provider:
          type: string
          description: A did:key.
        time:
          type: string
          description: ISO 8601.
        decisions:
          type: array
          items:
            $ref: "#/components/schemas/Decision"
        task:
          type: string
          description: Absent if the input never left.
      required:
        - cid
        - trace
        - requester
        - provider
        - time
        - decisions
    Trace:
      title: Trace
      type: object
      properties:
        trace:
          type: string
          description: A W3C trace id.
        events:
          type: array
          items:
            $ref: "#/components/schemas/LogEntry"
        tasks:
          type: array
          items:
            $ref: "#/components/schemas/Task"
        denials:
          type: array
          items:
            $ref: "#/components/schemas/Denial"
      required:
        - trace
        - events
        - tasks
        - denials
