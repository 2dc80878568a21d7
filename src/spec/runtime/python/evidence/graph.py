"""The envelopes of one file, and the links between them."""

from collections import defaultdict
from collections.abc import Iterable

from .envelope import Envelope
from .errors import invalid
from .link import Link


class Graph:
    def __init__(self, envelopes: Iterable[Envelope]) -> None:
        self.envelopes = {envelope.cid: envelope for envelope in envelopes}
        self._by_type: defaultdict[str, list[Envelope]] = defaultdict(list)
        for envelope in self.envelopes.values():
            self._by_type[envelope.type].append(envelope)

    def all(self, *types: str) -> list[Envelope]:
        """The envelopes of each type in turn, in file order."""
        return [envelope for name in types for envelope in self._by_type[name]]

    def find(self, source: Envelope, link: Link, *types: str) -> Envelope:
        """What `source` names by `link`, which must be in the file and have one of `types`."""
        target = self.envelopes.get(link)
        if target is None or target.type not in types:
            raise invalid(f"{source.type} {source.cid} links {link}, which is no {' or '.join(types)} in the file")
        return target

    def task_of(self, envelope: Envelope) -> Envelope:
        return self.find(envelope, envelope.links["task"], "TaskStart")

    def offer_of(self, envelope: Envelope) -> Envelope:
        return self.find(envelope, envelope.links["offer"], "Offer")

    def intent_of(self, offer: Envelope) -> Envelope:
        return self.find(offer, offer.links["intent"], "Intent")

    def advert_of(self, offer: Envelope) -> Envelope:
        return self.find(offer, offer.links["advert"], "AdvertiseCapability")
