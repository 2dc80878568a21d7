# Input goes only to a provider that is attested to be in the EU: its region claim is
# "eu", or starts with "eu-". One with no such claim is refused.
#
# The claim is its issuer's word. Nothing here measures where a machine stands.
name: eu-residency
description: Work is done only by providers in the EU.
scope: jurisdiction
rules:
  - id: provider-in-eu
    stage: pre
    require: >-
      has(provider.claims.region) &&
      (provider.claims.region == 'eu' || provider.claims.region.startsWith('eu-'))
    reason: The provider must be attested to be in the EU.
