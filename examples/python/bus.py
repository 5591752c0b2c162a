"""What any service owes the bus, in Python: presence, `meta` on its commands, and no action on a stale one."""

import json
import math
import os
import re
import socket
import sys
import time
from urllib.parse import unquote, urlsplit

import paho.mqtt.client as mqtt

POLL_S = 0.02
RETRY_S = 0.25
KEEPALIVE_S = 5
MAX_COMMAND_BYTES = 8192
MAX_SOURCES = 1024
# How fast two crystal clocks can drift apart.
DRIFT = 200e-6
# How often to ask for the clock of a source whose commands look late.
PROBE_S = 0.1
ONLINE = b'{"online":true,"active":true}'


def clock_topic(source, ending):
    address = re.match(r"[\w.@-]*", source, re.ASCII).group() or "_"
    return f"clock/{address}/{ending}"


class Bus:
    def __init__(self, namespace, service, instance, max_age):
        self.url = urlsplit(os.environ.get("MQTT_URL") or "mqtt://127.0.0.1:1883")
        if self.url.scheme not in ("mqtt", "mqtts"):
            sys.exit("MQTT_URL must start with mqtt:// or mqtts://")
        self.prefix, self.service, self.max_age = f"{namespace}/", service, max_age
        self.client_id = f"{namespace}:{service}:{instance}"
        self.presence = f"{self.prefix}status/{service}/{instance}"
        self.source = f"{service}@{instance}"
        self.probes = self.prefix + clock_topic(self.source, "probe")
        self.answers = self.prefix + clock_topic(self.source, "answer")
        self.handlers = {}
        self.probed_at = {}
        self.baselines = {}
        self.seq = 0
        self.client = None
        self.polled_at = self.refused_at = -math.inf
        self.last_logged = None

    def on_command(self, name, handler):
        """`handler(message, sender)` gets fresh commands only, and may raise ValueError to refuse one."""
        self.handlers[self.prefix + name] = handler

    def command(self, name, message):
        """While the broker is away the command is dropped, never queued."""
        self.seq += 1
        meta = {"source": self.source, "seq": self.seq, "t": time.monotonic() * 1000}
        if self.client:
            self.client.publish(self.prefix + name, json.dumps({**message, "meta": meta}))

    def poll(self):
        """Handles what has come in, and keeps connecting. Call it in a loop."""
        try:
            if self.client and self._stalled():
                raise OSError("this process stalled, so what waits in the socket is too old")
            self.client = self.client or self._connect()
            self.polled_at = time.monotonic()
            code = self.client.loop(POLL_S)
            if code != mqtt.MQTT_ERR_SUCCESS:
                raise OSError(mqtt.error_string(code))
        except OSError as error:
            self._log(f"waiting for the broker: {error}")
            if self.client and self.client.socket():
                self.client.socket().close()
            self.client = None
            time.sleep(RETRY_S)

    def close(self):
        if self.client:
            self.client.publish(self.presence, '{"online":false,"reason":"stopped"}', retain=True)
            self.client.disconnect()

    def _connect(self):
        # paho-mqtt 2 has to be told which callback signatures are meant.
        version = [mqtt.CallbackAPIVersion.VERSION2] if hasattr(mqtt, "CallbackAPIVersion") else []
        client = mqtt.Client(*version, client_id=self.client_id)
        client.on_connect, client.on_message = self._on_connect, self._on_message
        client.will_set(self.presence, '{"online":false,"reason":"connection lost"}', qos=1, retain=True)
        if self.url.username:
            client.username_pw_set(unquote(self.url.username), unquote(self.url.password or ""))
        elif os.environ.get("SWERVEBUS_LOGIN_FILE"):
            with open(os.environ["SWERVEBUS_LOGIN_FILE"], encoding="utf-8") as file:
                login = json.load(file)
            client.username_pw_set(login["username"], login["password"])
        secure = self.url.scheme == "mqtts"
        if secure:
            client.tls_set(os.environ.get("MQTT_CA_FILE") or None)
        client.connect(self.url.hostname, self.url.port or (8883 if secure else 1883), KEEPALIVE_S)
        # Nagle's algorithm would hold each small packet for up to 40 ms.
        client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return client

    def _on_connect(self, client, _userdata, _flags, code, _properties=None):
        if code != 0:
            return
        for topic in [self.presence, self.probes, self.answers, *self.handlers]:
            client.subscribe(topic)
        client.publish(self.presence, ONLINE, qos=1, retain=True)
        self._log("ready")

    def _on_message(self, client, _userdata, packet):
        if self._stalled():
            return
        if packet.topic == self.presence:
            # Someone has cleared it, or the will of an earlier connection has come late.
            if not packet.retain and packet.payload != ONLINE:
                client.publish(self.presence, ONLINE, qos=1, retain=True)
            return
        try:
            if packet.retain:
                raise ValueError("a retained command is not fresh")
            if len(packet.payload) > MAX_COMMAND_BYTES:
                raise ValueError(f"over {MAX_COMMAND_BYTES} bytes")
            message = json.loads(packet.payload)
            meta = message.get("meta", {}) if isinstance(message, dict) else None
            if not isinstance(meta, dict):
                raise ValueError("the payload and its meta must be JSON objects")
            if packet.topic == self.probes:
                return self._answer_probe(message)
            if packet.topic == self.answers:
                return self._renew_baseline(message)
            delay = self._delay(meta)
            if delay > self.max_age / 2:
                self._probe(meta["source"])
            if delay > self.max_age:
                raise ValueError("it waited too long on its way")
            self.handlers[packet.topic](message, str(meta.get("group") or meta.get("source")))
        except (ValueError, OverflowError, RecursionError) as error:
            self._refuse(packet.topic, str(error))

    def _stalled(self):
        return time.monotonic() - self.polled_at > POLL_S + self.max_age

    def _delay(self, meta):
        """Seconds by which a message is later than its source's best. The two clocks need not agree."""
        source, sent_ms = meta.get("source"), meta.get("t")
        if source is None or sent_ms is None:
            return 0
        if not isinstance(source, str) or type(sent_ms) not in (int, float) or not math.isfinite(sent_ms):
            raise ValueError("meta.source must be text, and meta.t a number")
        now = time.monotonic()
        apparent = now - sent_ms / 1000
        least, at = self.baselines.pop(source, (apparent, now))
        least = min(apparent, least + (now - at) * DRIFT)
        if len(self.baselines) >= MAX_SOURCES:
            quietest = next(iter(self.baselines))
            del self.baselines[quietest]
            self.probed_at.pop(quietest, None)
        self.baselines[source] = (least, now)
        return apparent - least

    def _answer_probe(self, probe):
        """Without this, a slew of either clock would make every later command look late."""
        if probe.get("source") == self.source:
            answer = {"source": self.source, "id": probe.get("id"), "t": time.monotonic() * 1000}
            self.client.publish(self.prefix + clock_topic(str(probe.get("reply_to")), "answer"), json.dumps(answer))

    def _probe(self, source):
        """The probe's id is the time at which it was sent."""
        now = time.monotonic()
        if now - self.probed_at.get(source, -math.inf) >= PROBE_S:
            self.probed_at[source] = now
            probe = {"source": source, "id": now, "reply_to": self.answers.split("/")[-2]}
            self.client.publish(self.prefix + clock_topic(source, "probe"), json.dumps(probe))

    def _renew_baseline(self, answer):
        """The source read its clock after it was asked, so this never makes a command look younger than it is."""
        self._delay(answer)
        source, asked_at = answer.get("source"), answer.get("id")
        if answer.get("t") is not None and asked_at is not None and asked_at == self.probed_at.get(source):
            least, at = self.baselines[source]
            self.baselines[source] = (max(least, asked_at - answer["t"] / 1000), at)

    def _refuse(self, topic, cause):
        if time.monotonic() - self.refused_at < POLL_S:
            return
        self.refused_at = time.monotonic()
        report = {"service": self.service, "topic": topic[len(self.prefix) :], "cause": cause}
        self.client.publish(self.prefix + "errors", json.dumps(report))

    def _log(self, line):
        if line != self.last_logged:
            print(line, file=sys.stderr, flush=True)
        self.last_logged = line
