name: no-email-out
scope: task
rules:
  - id: no-email
    stage: post
    require: '!output.matches("[^ @]+@[^ @]+")'
    reason: Results must not contain e-mail addresses.
