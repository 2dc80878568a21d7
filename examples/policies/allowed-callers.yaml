# Serves callers that are named here, and those with an attested role.
# Put your callers' DIDs in place of this one.
name: allowed-callers
description: Only named agents, doctors and nurses may call.
scope: capability
rules:
  - id: known-caller
    stage: pre
    require: >-
      requester.did in ['did:key:z6Mkmez2CkCCEUwrHB9ysYjPXDqk8727MMh5eLTbmzkzzPNv'] ||
      (has(requester.claims.roles) && requester.claims.roles.exists(role, role in ['doctor', 'nurse']))
    reason: The caller must be on the list, or be attested as a doctor or a nurse.
