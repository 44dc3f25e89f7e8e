"""Finds the variables that a mistyped node id may have meant, by a bounded best-first search."""

import asyncio
import heapq
from contextlib import suppress
from difflib import SequenceMatcher

from asyncua import ua
from asyncua.client.client import Client
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.uaerrors._base import UaStatusCodeError

MOST_LISTED, MOST_SEEN = 5, 5000
LONGEST_TEXT = 120
SERVER_OBJECT = f"i={ObjectIds.Server}"  # its thousands of diagnostics are not the plant's


async def nearby_variables(client: Client, wanted: ua.NodeId, search_s: float) -> list[str]:
    """Their ids, the most alike first. Where `wanted` is a folder, what it holds comes first."""
    wanted_text = wanted.to_string()
    matcher = SequenceMatcher(b=wanted_text.casefold()[:LONGEST_TEXT], autojunk=False)
    objects = client.nodes.objects.nodeid
    # Entries are (unlikeness, id as text, ...), so the first of a heap is the most alike.
    to_browse = [(-2.0, wanted_text, wanted), (-1.0, objects.to_string(), objects)]
    variables: list[tuple[float, str, str]] = []
    seen = {wanted_text, SERVER_OBJECT}
    with suppress(TimeoutError):
        async with asyncio.timeout(search_s):
            while to_browse and len(seen) < MOST_SEEN:
                parent = heapq.heappop(to_browse)[2]
                for child in (await _children(client, parent))[:MOST_SEEN]:
                    if (text := child.NodeId.to_string()) in seen:
                        continue
                    seen.add(text)
                    matcher.set_seq1(text.casefold()[:LONGEST_TEXT])
                    unlikeness = -matcher.ratio() - (parent == wanted)
                    heapq.heappush(to_browse, (unlikeness, text, child.NodeId))
                    is_property = child.ReferenceTypeId.Identifier == ObjectIds.HasProperty
                    if child.NodeClass == ua.NodeClass.Variable and not is_property:
                        variables.append((unlikeness, text, child.BrowseName.Name or ""))
    return [
        text[:LONGEST_TEXT] + ("" if name in text else f" ({name[:LONGEST_TEXT]})")
        for _, text, name in heapq.nsmallest(MOST_LISTED, variables)
    ]


async def _children(client: Client, parent: ua.NodeId) -> list[ua.ReferenceDescription]:
    try:
        return await client.get_node(parent).get_children_descriptions()
    except UaStatusCodeError:
        return []
