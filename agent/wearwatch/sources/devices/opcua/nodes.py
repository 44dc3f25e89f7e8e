"""Reads nodes over one connection, and remembers for as long what the server said about them."""

import asyncio
from collections.abc import Sequence
from datetime import UTC, datetime

from asyncua import ua
from asyncua.client.client import Client
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.uaerrors._base import UaStatusCodeError

from wearwatch.sources.devices.opcua.nearby import nearby_variables
from wearwatch.sources.devices.opcua.settings import parse_node
from wearwatch.sources.devices.opcua.values import EngineeringUnit, NodeValue, Poll

MOST_NODES_A_READ = 500
UNKNOWN_NODE = ("BadNodeIdUnknown", "BadNodeIdInvalid")
NOT_A_VARIABLE = "BadAttributeIdInvalid"


def _standard(number: int) -> ua.NodeId:
    return ua.NodeId(ua.Int32(number))


CURRENT_TIME = _standard(ObjectIds.Server_ServerStatus_CurrentTime)
NAMESPACES = _standard(ObjectIds.Server_NamespaceArray)
READ_LIMIT = _standard(ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead)


class NodeReader:
    def __init__(self, client: Client) -> None:
        self.client = client
        self._namespaces: list[str] | None = None
        self._nodes_a_read = 1
        self._units: dict[ua.NodeId, EngineeringUnit | None] = {}
        self._hints: dict[ua.NodeId, str] = {}

    async def read(self, nodes: Sequence[str], timeout_s: float) -> Poll:
        async with asyncio.timeout(timeout_s):
            if self._namespaces is None:
                namespaces, limit = map(_content, await self._values([NAMESPACES, READ_LIMIT]))
                self._namespaces = namespaces if isinstance(namespaces, list) else []
                stated = limit if isinstance(limit, int) and limit > 0 else MOST_NODES_A_READ
                self._nodes_a_read = min(stated, MOST_NODES_A_READ)
            ids = {node: node_id for node in nodes if (node_id := self._node_id(node))}
            *answers, clock = await self._values([*ids.values(), CURRENT_TIME])
        values = dict.fromkeys(nodes, NodeValue(problem=self._no_such_namespace))
        for (node, node_id), answer in zip(ids.items(), answers, strict=True):
            if answer.StatusCode is None or answer.StatusCode.is_good():
                unit = await asyncio.wait_for(self._unit(node_id), timeout_s)
                values[node] = NodeValue(
                    _content(answer), None, _epoch(answer.SourceTimestamp), unit
                )
            else:
                values[node] = NodeValue(
                    problem=await self._problem(node, node_id, answer.StatusCode)
                )
        return Poll(values, _epoch(_content(clock)))

    @property
    def _no_such_namespace(self) -> str:
        known = ", ".join(f"{uri!s:.80}" for uri in (self._namespaces or [])[1:9])
        return f"the server has no such namespace. It has: {known}"

    def _node_id(self, node: str) -> ua.NodeId | None:
        namespace, identifier = parse_node(node)
        if isinstance(namespace, str):
            if not self._namespaces or namespace not in self._namespaces:
                return None
            namespace = self._namespaces.index(namespace)
        return ua.NodeId(identifier, namespace)  # type: ignore[arg-type]

    async def _values(self, ids: Sequence[ua.NodeId]) -> list[ua.DataValue]:
        values: list[ua.DataValue] = []
        while rest := ids[len(values) : len(values) + self._nodes_a_read]:
            request = ua.ReadParameters(TimestampsToReturn=ua.TimestampsToReturn.Source)
            request.NodesToRead = [ua.ReadValueId(i, AttributeIds.Value) for i in rest]
            if len(answers := await self.client.uaclient.read(request)) != len(rest):
                raise ValueError(f"{len(answers)} values for {len(rest)} nodes")
            values += answers
        return values

    async def _unit(self, node_id: ua.NodeId) -> EngineeringUnit | None:
        if node_id not in self._units:
            try:
                found = await self.client.get_node(node_id).get_child("0:EngineeringUnits")
                unit = _content((await self._values([found.nodeid]))[0])
            except UaStatusCodeError:
                unit = None
            self._units[node_id] = (
                EngineeringUnit(unit.UnitId, (unit.DisplayName.Text or "").strip())
                if isinstance(unit, ua.EUInformation)
                else None
            )
        return self._units[node_id]

    async def _problem(self, node: str, node_id: ua.NodeId, status: ua.StatusCode) -> str:
        # The low half of a status holds flags, such as that a limit is reached.
        name = ua.StatusCode(ua.UInt32(status.value & 0xFFFF0000)).name
        if name not in (*UNKNOWN_NODE, NOT_A_VARIABLE):
            return f"the server gives {node} the status {name}"
        self._namespaces = None  # a new program in the PLC may have renumbered them
        self._units.pop(node_id, None)
        if node_id not in self._hints:
            near = await nearby_variables(self.client, node_id)
            self._hints[node_id] = f"Nearest: {', '.join(near)}" if near else "Check `node`"
        cause = f"{node} is no variable" if name == NOT_A_VARIABLE else f"there is no node {node}"
        return f"{cause}. {self._hints[node_id]}"


def _content(answer: ua.DataValue) -> object:
    return answer.Value.Value if answer.Value else None


def _epoch(moment: object) -> float | None:
    """OPC UA writes a time that is not known as the year 1601."""
    if not isinstance(moment, datetime) or moment.year <= 1601:
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
