"""Narrows the fleet down to what was asked for."""

from typing import NamedTuple

from wearwatch.fleet.summary import FleetAsset, FleetGateway, FleetSummary
from wearwatch.status import wording
from wearwatch.web.site import Query

LONGEST_SEARCH = 200


class Search(NamedTuple):
    words: str = ""  # each must occur somewhere, in any case
    gateway: str = ""  # its whole name
    show: str = ""  # an urgency, or `notice`

    @classmethod
    def of(cls, query: Query) -> "Search":
        return cls(*(query.get(key, "")[:LONGEST_SEARCH] for key in cls().query))

    @property
    def query(self) -> dict[str, str]:
        return {"q": self.words, "gateway": self.gateway, "show": self.show}

    def assets(self, fleet: FleetSummary) -> list[FleetAsset]:
        found = fleet.assets
        if self.gateway:
            found = [asset for asset in found if asset.gateway == self.gateway]
        if self.show == "notice":
            found = [asset for asset in found if asset.notices]
        elif self.show:
            found = [asset for asset in found if asset.urgency == self.show]
        return [asset for asset in found if self._occurs_in(_text(asset))] if self.words else found

    def gateways(self, fleet: FleetSummary) -> list[FleetGateway]:
        return [
            gateway
            for gateway in fleet.gateways
            if self.gateway in ("", gateway.gateway)
            and self._occurs_in(f"{gateway.gateway} {gateway.contact}")
        ]

    def _occurs_in(self, text: str) -> bool:
        text = text.casefold()
        return all(word in text for word in self.words.casefold().split())


def _text(asset: FleetAsset) -> str:
    words = [asset.gateway, asset.asset, asset.contact, wording.state(asset)]
    words += [f"{action.name} {action.task}" for action in asset.actions]
    words += [raised.name for raised in (*asset.alarms, *asset.notices)]
    return " ".join([*words, wording.fault(asset) or ""])
