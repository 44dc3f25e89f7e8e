"""A real broker inside this process, on loopback, for the demo."""

import asyncio
import logging
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from wearwatch.core.errors import import_extra

SHUTDOWN_S = 3.0


@contextmanager
def embedded_broker(port: int | None = None) -> Iterator[int]:
    """Run amqtt, which speaks MQTT 3.1.1, and give its port: by default a free one."""
    amqtt = import_extra("amqtt.broker", "demo")
    for chatty in ("amqtt", "transitions", "asyncio"):
        logging.getLogger(chatty).setLevel(logging.CRITICAL + 1)
    if port is None:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
    config = {
        "listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}},
        "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
    }

    async def start() -> Any:
        broker = amqtt.Broker(config)
        _retain_for_subscribers_only(broker)
        await broker.start()
        return broker

    async def stop(broker: Any) -> None:
        for server in broker._servers.values():  # first, so that no client reconnects meanwhile
            server.instance.close()
        with suppress(Exception):  # its clients may be half gone
            await asyncio.wait_for(broker.shutdown(), SHUTDOWN_S)
        for task in asyncio.all_tasks() - {asyncio.current_task()}:
            task.cancel()
        await asyncio.sleep(0)

    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, name="broker", daemon=True)
    thread.start()
    try:
        broker = asyncio.run_coroutine_threadsafe(start(), loop).result()
        try:
            yield port
        finally:
            asyncio.run_coroutine_threadsafe(stop(broker), loop).result()
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


def _retain_for_subscribers_only(broker: Any) -> None:
    """amqtt 0.12 sends a new client the retained messages of everyone else's subscriptions."""
    send = broker._publish_retained_messages_for_subscription

    async def send_if_subscribed(subscription: tuple[str, int], session: Any) -> None:
        subscribers = broker._subscriptions.get(subscription[0], ())
        if any(subscriber.client_id == session.client_id for subscriber, _ in subscribers):
            await send(subscription, session)

    broker._publish_retained_messages_for_subscription = send_if_subscribed
