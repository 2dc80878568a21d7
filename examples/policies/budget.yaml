# Bounds what one task may cost, and how far it may run. A rule sees one task at a
# time, so this is no limit on the sum of many.
name: budget
description: A task costs at most 5 credits, takes a minute and returns 10 MB.
scope: task
rules:
  - id: price
    stage: pre
    # A price means nothing without its unit.
    require: offer.price == 0 || (offer.unit == 'credit' && offer.price <= 5)
    reason: A task may cost at most 5 credits.
  - id: delegation
    stage: pre
    require: metrics.depth <= 2
    reason: Work may be passed on at most twice.
  - id: time
    stage: run
    require: metrics.duration <= 60 * 1000
    reason: A task may take at most a minute.
  - id: size
    stage: run
    require: metrics.output_size <= 10 * 1000 * 1000
    reason: A result may have at most 10 MB.
