# Keeps four common kinds of personal data out of results: text, JSON (keys, strings
# and numbers at any depth), parts, and bytes that are UTF-8.
#
# The run rules stop a stream at the first chunk that matches. The post rules see the
# whole result, so a stream is held until it has passed. Remove them to let chunks
# flow; then the start of a match that spans two chunks may already have left.
#
# Patterns are a net for accidents, and no defence against a provider that means to leak.
# They miss:
# - names, postal addresses, dates of birth, health data, IP addresses, IBANs, and every
#   national number but the US Social Security number with its hyphens;
# - telephone numbers with no leading +, unless written as 555-123-4567 or (555) 123-4567;
# - e-mail addresses with a letter beyond ASCII right before the @ or in the domain;
# - card numbers of other lengths than 15 and 16 digits, or that start with 0, 1, 7, 8 or 9;
# - whatever is disguised ("ann at example dot org"), encoded (Base64, %40, UTF-16),
#   compressed or in an image, and whatever is split between two JSON values.
# They also stop harmless text: logo@2x.png, git@example.org, and order numbers that look
# like a card's, since no check digit is computed.
name: no-personal-data
description: Results hold no e-mail address, telephone, payment card or US Social Security number.
scope: task
rules:
  - id: no-email
    stage: post
    require: >-
      !text(output).matches(r'[\w.%+-]@[A-Za-z0-9.-]+\.[A-Za-z]{2}')
    reason: &email Results must not contain e-mail addresses.
  - id: no-phone
    stage: post
    require: >-
      !text(output).matches(r'\+[1-9](?:[ ().-]{0,2}\d){7}|(?:\(\d{3}\) ?|\b\d{3}-)\d{3}-\d{4}\b')
    reason: &phone Results must not contain telephone numbers.
  - id: no-card
    stage: post
    require: >-
      !text(output).matches(r'(?:^|[^\w.]|\D\.)[2-6](?:[ -]?\d){14,15}\b')
    reason: &card Results must not contain payment card numbers.
  - id: no-ssn
    stage: post
    require: >-
      !text(output).matches(r'\b\d{3}-\d{2}-\d{4}\b')
    reason: &ssn Results must not contain Social Security numbers.

  - id: no-email-in-stream
    stage: run
    require: >-
      !text(chunk).matches(r'[\w.%+-]@[A-Za-z0-9.-]+\.[A-Za-z]{2}')
    reason: *email
  - id: no-phone-in-stream
    stage: run
    require: >-
      !text(chunk).matches(r'\+[1-9](?:[ ().-]{0,2}\d){7}|(?:\(\d{3}\) ?|\b\d{3}-)\d{3}-\d{4}\b')
    reason: *phone
  - id: no-card-in-stream
    stage: run
    require: >-
      !text(chunk).matches(r'(?:^|[^\w.]|\D\.)[2-6](?:[ -]?\d){14,15}\b')
    reason: *card
  - id: no-ssn-in-stream
    stage: run
    require: >-
      !text(chunk).matches(r'\b\d{3}-\d{2}-\d{4}\b')
    reason: *ssn
