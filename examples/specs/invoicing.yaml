name: invoicing
version: 1.0.0
description: Prices orders and reports on their delivery.

capabilities:
  invoice.create:
    description: Prices an order and returns its invoice.
    signature: CreateInvoice(order)
    input: { $ref: order.schema.json }
    output: { $ref: '#/$defs/Invoice' }
    idempotent: true
    sideEffects: none
    price: 0.25
    slo: { latency: 2000, availability: 0.99 }
    tags: [billing]

  invoice.render:
    description: Writes an invoice as a letter.
    input: { $ref: '#/$defs/Invoice' }
    output: text/markdown
    idempotent: true

  order.track:
    description: Reports each stage of a delivery as it is reached.
    input: { type: text/plain, schema: { type: string, pattern: '^[A-Z]-[0-9]+$' } }
    output:
      title: Tracking
      type: object
      required: [stage]
      properties:
        stage: { enum: [packed, shipped, delivered] }
        note: { type: string }
    stream: true
    sideEffects: read

messages:
  invoicing.Reminder:
    description: Tells a customer's agent that an invoice is overdue.
    schema:
      type: object
      required: [order, due]
      properties:
        order: { type: string }
        due: { $ref: 'order.schema.json#/$defs/Money' }
      additionalProperties: false

$defs:
  Invoice:
    type: object
    required: [order, total]
    properties:
      order: { type: string, description: The id of the order. }
      total: { $ref: 'order.schema.json#/$defs/Money' }
      items: { type: integer, minimum: 1, description: How many items were counted. }
