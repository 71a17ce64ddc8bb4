"""An MQTT subscriber that reconnects and subscribes again by itself."""

import asyncio
import math
import time
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from datetime import UTC

import aiomqtt

from calc.core.errors import InputError
from calc.kpis.broker_losses import BrokerLoss, LossCause
from ingest.mqtt import backlog
from ingest.mqtt.broker import Broker
from ingest.mqtt.connection import KEEPALIVE_S, Connection
from ingest.mqtt.errors import describe_failure, is_hang_up, is_takeover, may_lack_mqtt5
from ingest.mqtt.filters import TopicMatcher, check_share, disjoint_filters
from ingest.mqtt.inbox import Inbox, StoreCallback, log, retry_delays
from ingest.mqtt.packets import Message, SessionState
from ingest.mqtt.refusals import Refusals, chunks, uncovered

FINISH_S = 5  # for the last messages to be stored, when stopping
RETRY_S = 5  # after a takeover, which a quick retry would not fix, and between looks at the refused subscriptions
_QUICK_HANG_UPS = 100  # so many reconnections go without back-off, to find the filters that a broker hangs up on
_STABLE_S = 2  # a connection that lasted this long starts the back-off afresh


class Subscriber:
    """Hands messages to `store` in order, and acknowledges them when it has returned.

    `store` gets all that arrived during its last call, so batches grow with the load and nothing waits for a timer.
    If it raises, it gets the same batch again. With `persistent`, the broker keeps messages for this `client_id` while
    we are away. Subscribers with the same `share` and ids of their own divide the messages between them.
    `caught_up_at` is the `stored_until` of an earlier run.
    """

    def __init__(
        self,
        broker: Broker,
        client_id: str,
        filters: Sequence[str],
        store: StoreCallback,
        *,
        share: str | None = None,
        persistent: bool = True,
        caught_up_at: int | None = None,
    ) -> None:
        check_share(share)
        if not client_id:
            raise InputError("the MQTT client id is empty; give a name that no other client of the broker has")
        self._problem: str | None = f"not yet connected to the broker at {broker}"
        self._broker, self._client_id, self._store, self._persistent = broker, client_id, store, persistent
        self._prefix = f"$share/{share}/" if share else ""
        self._session = SessionState(TopicMatcher(filters), caught_up_at=caught_up_at)
        self._filters, self._optional = set(filters), set[str]()
        self._refusals = Refusals()
        self._denial: str | None = None
        self.has_logged_in = False
        self.losses: list[BrokerLoss] = []  # for the owner to take
        self.refused: list[str] = []  # the filters whose messages the broker does not send
        # What the broker's session may hold. An earlier run may not have shared, or not have merged its filters.
        self._at_broker = {
            prefix + text for prefix in ("", self._prefix) for text in (*filters, *disjoint_filters(filters))
        }
        self._connection: Connection | None = None
        self._inbox: Inbox | None = None
        self._changed, self._filters_applied = asyncio.Event(), asyncio.Event()

    @property
    def subscribed(self) -> bool:
        """Whether the broker has answered every subscription, if only with a refusal."""
        return self._problem is None

    @property
    def problem(self) -> str | None:
        """Why messages are not getting from the broker into the store."""
        return self._problem or (self._inbox.problem if self._inbox else None) or self._denial

    @property
    def stored_until(self) -> int | None:
        """See `Inbox.stored_until`."""
        return self._inbox.stored_until if self._inbox else None

    @property
    def delayed_since(self) -> int | None:
        """For `store` to read. See `Inbox.delayed_since`."""
        return self._inbox.delayed_since if self._inbox else None

    def next_batch(self) -> Iterable[Message]:
        return self._inbox.next_batch() if self._inbox else ()

    async def run(self) -> None:
        """Until cancelled; it then stores and acknowledges what it has taken, if `store` allows."""
        inbox = self._inbox = Inbox(self._store, self._session)
        storing, connecting = asyncio.create_task(inbox.run()), asyncio.create_task(self._stay_connected(inbox))
        try:
            done, _ = await asyncio.wait([storing, connecting], return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            inbox.stop()
            try:
                await asyncio.wait([storing], timeout=FINISH_S)
            finally:
                storing.cancel()
                connecting.cancel()
                await asyncio.wait([storing, connecting])
                self._session.unacknowledged.clear()
                self._problem = "stopped"

    async def set_filters(
        self, filters: Sequence[str], draining: Collection[str] = (), optional: Collection[str] = ()
    ) -> None:
        """Replace the filters, now or at the next connection. What the broker still holds for those in `draining` is
        handed over too. It is no `problem` if the broker refuses those in `optional`, as long as it grants another.

        MQTT cannot list a session's subscriptions. To drop those of an earlier run, start with its filters and call
        this before `run`.
        """
        self._at_broker |= {self._prefix + text for text in disjoint_filters(filters)}
        self._filters, self._optional = set(filters), set(optional)
        self._session.topics = TopicMatcher([*filters, *draining])
        self._changed.set()
        if self._connection:
            self._filters_applied.clear()
            with suppress(TimeoutError):  # the answer may wait behind messages that cannot be stored yet
                await asyncio.wait_for(self._filters_applied.wait(), RETRY_S)

    async def publish(self, topic: str, payload: bytes | str, qos: int = 0, retain: bool = False) -> None:
        """Raises ConnectionError if the broker cannot be given the message."""
        if self._connection is None:
            raise ConnectionError(self._problem)
        try:
            await self._connection.publish(topic, payload, qos, retain)
        except aiomqtt.MqttError as error:
            raise ConnectionError(f"cannot publish to the broker at {self._broker}: {error}") from None

    async def _stay_connected(self, inbox: Inbox) -> None:
        delays, mqtt5 = retry_delays(), True
        while True:
            connection = Connection(
                self._broker, self._client_id, self._session, inbox.put, mqtt5=mqtt5, persistent=self._persistent
            )
            since, hang_ups = None, self._refusals.hang_ups
            try:
                await connection.open()
                since = time.monotonic()
                if lost_since := self._session.lost_since:
                    self._session.lost_since = None
                    self._note_loss(lost_since, "session_lost")
                cause = await self._maintain(connection)
                self._note_interruption(inbox, cause, time.monotonic() - since)
            except Exception as error:
                cause = error
            finally:
                await connection.close()
            mqtt5 = not (mqtt5 and since is None and may_lack_mqtt5(cause))
            if mqtt5:
                self._report(describe_failure(cause, self._broker, self._client_id, logged_in=since is not None))
                is_narrowing = hang_ups < self._refusals.hang_ups <= _QUICK_HANG_UPS
                if is_narrowing or (since is not None and time.monotonic() - since > _STABLE_S):
                    delays = retry_delays()
                await asyncio.sleep(RETRY_S if is_takeover(cause) else next(delays))

    def _note_interruption(self, inbox: Inbox, cause: Exception, connected_s: float) -> None:
        """MQTT does not tell a crash from a clean restart, so each break with messages waiting counts as a risk."""
        if (since := inbox.stored_until) and not is_takeover(cause):
            is_behind = connected_s > KEEPALIVE_S and backlog.now() - since > backlog.MAX_DELAY
            if inbox.problem or is_behind:
                self._note_loss(since, "interrupted")

    def _note_loss(self, since: int, cause: LossCause) -> None:
        if self._persistent:
            self.losses.append(loss := BrokerLoss(since, backlog.now(), cause))
            log.error("MQTT: %s", loss.describe(UTC))

    async def _maintain(self, connection: Connection) -> Exception:
        """Keep the subscriptions up to date until the connection ends, and return the cause."""
        self._connection, self.has_logged_in = connection, True
        self._problem = f"waiting for the broker at {self._broker} to grant the subscriptions"
        subscribing = asyncio.create_task(self._stay_subscribed(connection))
        try:
            await asyncio.wait([subscribing, connection.ended], return_when=asyncio.FIRST_COMPLETED)
            return connection.ended.result() if connection.ended.done() else subscribing.result()
        finally:
            subscribing.cancel()
            await asyncio.wait([subscribing])
            self._connection = None
            self._filters_applied.set()

    async def _stay_subscribed(self, connection: Connection) -> Exception:
        granted: set[str] = set()
        try:
            while True:
                self._changed.clear()
                planned, better = self._refusals.plan(self._filters)
                if missing := (planned - granted) | self._refusals.due(better):
                    for packet in list(self._refusals.packets(missing)):
                        granted |= await self._subscribe(connection, packet)
                    continue  # the answers can change the plan
                # Only after subscribing, so that no message is missed. The session may still hold a refused filter
                # from an earlier connection. That stays, unless it would send the messages of another a second time.
                granted &= planned
                harmless = {text for text in better if not self._overlaps(text, planned)}
                kept = {self._prefix + text for text in planned | harmless}
                for packet in chunks(self._at_broker - kept):
                    await connection.unsubscribe(packet, timeout=math.inf)
                    self._at_broker -= set(packet)
                if self._changed.is_set():
                    continue
                self._report(None)
                self._report_refused(planned if better else None)
                self._filters_applied.set()
                with suppress(TimeoutError):
                    async with asyncio.timeout(RETRY_S if better else None):
                        await self._changed.wait()
        except (aiomqtt.MqttError, ValueError) as error:
            return error

    async def _subscribe(self, connection: Connection, packet: list[str]) -> set[str]:
        """Returns those granted. No timeout: the answer waits behind messages, and a dead connection ends by itself."""
        sent = [self._prefix + text for text in packet]
        self._at_broker.update(sent)
        try:
            codes = await connection.subscribe([(text, 1) for text in sent], timeout=math.inf)
        except (asyncio.CancelledError, aiomqtt.MqttError):
            if connection.ended.done() and is_hang_up(connection.ended.result()):
                self._refusals.hung_up(packet, is_needed=self._is_needed(packet[0]))
            raise
        granted = {text for text, code in zip(packet, codes, strict=True) if code in (0, 1)}
        for text in packet:
            if text in granted:
                self._refusals.granted(text)
            else:
                self._refusals.denied(text, is_needed=self._is_needed(text))
        if 0 in codes:
            log.warning("The broker at %s grants only QoS 0, so messages can be lost", self._broker)
        return granted

    def _overlaps(self, text: str, subscriptions: set[str]) -> bool:
        return ("+" in text or "#" in text) and len(disjoint_filters([text, *subscriptions])) <= len(subscriptions)

    def _is_needed(self, text: str) -> bool:
        return text in self._filters and text not in self._optional

    def _report_refused(self, granted: set[str] | None) -> None:
        """`granted` is None if nothing was refused."""
        refused = [] if granted is None else sorted(uncovered(self._filters, granted))
        if refused != self.refused:
            if refused:
                log.warning("MQTT: %s", self._describe_refusal(refused))
            else:
                log.info("The broker at %s has now granted every subscription", self._broker)
        needed = [text for text in refused if self._is_needed(text) or not granted]
        self.refused, self._denial = refused, self._describe_refusal(needed) if needed else None

    def _describe_refusal(self, refused: Sequence[str]) -> str:
        named = ", ".join(self._prefix + text for text in refused[:3])
        named += f" and {len(refused) - 3} more" if len(refused) > 3 else ""
        return f"the broker at {self._broker} denied the subscription to {named}; let this user subscribe there"

    def _report(self, problem: str | None) -> None:
        if problem != self._problem:
            if problem:
                log.warning("MQTT: %s", problem)
            else:
                log.info("Subscribed at %s", self._broker)
        self._problem = problem
