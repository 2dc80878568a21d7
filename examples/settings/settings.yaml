# yaml-language-server: $schema=../../docs/settings.schema.json
#
#   pervasive start --config examples/settings/settings.yaml
#   pervasive call text.shout hello
#   pervasive call order.total @examples/daemons/order.json

network: local
logLevel: info
drain: 10s

policies:
  - name: no-email-out
    rules:
      - id: no-email
        stage: post
        require: '!output.matches("[^ @]+@[^ @]+")'
        reason: Results must not contain e-mail addresses.

capabilities:
  - name: text.shout
    command: [tr, a-z, A-Z]
    idempotent: true
    policies: [no-email-out]

  # Paths are relative to this file.
  - name: order.total
    description: Adds up an order.
    command: [node, total.mjs]
    cwd: ../daemons
    input: ../daemons/order.schema.json
    output: application/json
    price: 0.5
    maxTime: 30s
    rateLimit: { tasks: 60, per: 1m }

# bridges:
#   mcp:
#     - prefix: files
#       command: [node, server.js]
#       env: { TOKEN: { env: FILES_TOKEN } }
#   a2a:
#     - prefix: travel
#       url: https://agent.example.com
#       headers: { Authorization: { file: token.txt, prefix: 'Bearer ' } }
#   http:
#     - name: text.tag
#       url: http://127.0.0.1:8000/tag
#       output: application/json
