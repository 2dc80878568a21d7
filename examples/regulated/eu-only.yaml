name: eu-only
scope: jurisdiction
rules:
  - id: provider-in-eu
    stage: pre
    require: has(provider.claims.region) && provider.claims.region == 'eu'
    reason: Patient data stays in the EU.
