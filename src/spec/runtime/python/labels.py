"""A spec may name a policy by a label, which only a node can turn into a CID."""

import re
from dataclasses import replace

from .contract import Contract, Input, Output
from .daemon import Daemon
from .errors import PervasiveError
from .negotiation import check_types
from .offers import CallOptions, gather, terms_of

_CID = re.compile("bafy[a-z2-7]{55}")


def resolve(
    daemon: Daemon, contract: Contract[Input, Output], options: CallOptions | None = None
) -> Contract[Input, Output]:
    """Each node has its own policy behind a label, and so its own contract.

    This gives the best provider's, with this node's policies to bind every task as well.
    """
    if contract.cid is not None:
        return contract
    name, version = contract.name, contract.version
    held = {label: policy["cid"] for policy in daemon.get("/v1/policies")["policies"] for label in policy["labels"]}
    labels = [policy for policy in contract.policies if not _CID.fullmatch(policy)]
    for label in labels:
        if label not in held:
            raise PervasiveError("NOT_FOUND", f"{name} needs the policy {label}. Add it to this node under that label.")
    own = tuple(held[label] for label in labels)
    bound = replace(contract, own_policies=own, policies=(*filter(_CID.fullmatch, contract.policies), *own))
    for offer in gather(daemon, {"name": name, "version": version}, terms_of(bound, options or CallOptions())):
        if not check_types(contract, offer):
            return replace(bound, cid=offer.contract)
    raise PervasiveError("NO_PROVIDER", f"Nobody offers {name} {version} with the spec's input and output")
