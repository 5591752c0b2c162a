"""An rclpy node that does what it is told: orders are JSON lines on standard input, events on standard output."""

import array
import importlib
import json
import queue
import sys
import threading
import time

import rclpy
from rclpy.action import get_action_names_and_types
from rclpy.parameter_client import AsyncParameterClient
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy


def type_named(name):
    package, kind, short = name.split("/")
    return getattr(importlib.import_module(f"{package}.{kind}"), short)


def build(message_type, values):
    message = message_type()
    declared = message.get_fields_and_field_types()
    for name, value in values.items():
        if isinstance(value, dict) and "zeros" in value:
            value = array.array(getattr(message, name).typecode, [0]) * value["zeros"]
        elif isinstance(value, dict):
            value = build(type(getattr(message, name)), value)
        elif isinstance(value, list) and "/" in declared[name]:
            inner = type_named(declared[name][len("sequence<") : -1].replace("/", "/msg/"))
            value = [build(inner, each) for each in value]
        elif isinstance(value, list) and "float" in declared[name]:
            value = [float(each) for each in value]
        elif declared[name] in ("float", "double"):
            value = float(value)
        setattr(message, name, value)
    return message


def plain(value):
    if hasattr(value, "get_fields_and_field_types"):
        return {name: plain(getattr(value, name)) for name in value.get_fields_and_field_types()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, (list, bytes)):
        return [plain(each) for each in value]
    return str(value) if isinstance(value, float) and value - value != 0 else value


def qos_of(reliable=True, latched=False):
    return QoSProfile(
        depth=1 if latched else 10,
        reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
        durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
    )


def emit(order, value):
    print(json.dumps({"order": order, "value": plain(value)}), flush=True)


class Puppet:
    """Each method is an order. Its first argument is the order's number, which its events carry."""

    def __init__(self, node):
        self.node = node
        self.publishers = {}

    def advertise(self, order, topic, type_name, qos):
        self.publishers[topic] = self.node.create_publisher(type_named(type_name), topic, qos_of(**qos))
        emit(order, True)

    def matches(self, order, topic):
        emit(order, self.publishers[topic].get_subscription_count())

    def publish(self, order, topic, values, period_s):
        publisher = self.publishers[topic]
        message = build(publisher.msg_type, values)
        if period_s:
            self.node.create_timer(period_s, lambda: publisher.publish(message))
        # This is the clock of process.hrtime() in Node.
        at_ms = time.monotonic() * 1000
        publisher.publish(message)
        emit(order, at_ms)

    def subscribe(self, order, topic, type_name, qos):
        self.node.create_subscription(type_named(type_name), topic, lambda each: emit(order, each), qos_of(**qos))

    def call(self, order, service, type_name, values):
        service_type = type_named(type_name)
        client = self.node.create_client(service_type, service)
        if not client.wait_for_service(20):
            raise TimeoutError(f"nobody offers {service}")
        future = client.call_async(build(service_type.Request, values))
        future.add_done_callback(lambda done: emit(order, done.result()))

    def has_parameter_services(self, order, node_name):
        emit(order, AsyncParameterClient(self.node, node_name).wait_for_services(20))

    def nodes(self, order):
        emit(order, self.node.get_fully_qualified_node_names())

    def topics(self, order):
        emit(order, dict(self.node.get_topic_names_and_types()))

    def services(self, order, name):
        emit(order, dict(self.node.get_service_names_and_types_by_node(name, "/")))

    def actions(self, order):
        emit(order, dict(get_action_names_and_types(self.node)))

    def endpoints(self, order):
        """Every reader and writer in the graph, under its DDS names."""
        found = []
        for topic, _ in self.node.get_topic_names_and_types(no_demangle=True):
            for info in (
                *self.node.get_publishers_info_by_topic(topic, no_mangle=True),
                *self.node.get_subscriptions_info_by_topic(topic, no_mangle=True),
            ):
                hash_text = str(info.topic_type_hash)
                found.append({"node": info.node_name, "topic": topic, "type": info.topic_type, "hash": hash_text})
        emit(order, found)


def main():
    rclpy.init()
    node = rclpy.create_node(sys.argv[1])
    puppet = Puppet(node)
    orders = queue.SimpleQueue()

    def obey():
        while not orders.empty():
            line = orders.get()
            if line is None:
                raise SystemExit
            order, name, *arguments = json.loads(line)
            getattr(puppet, name)(order, *arguments)

    wake = node.create_guard_condition(obey)

    def listen():
        for line in sys.stdin:
            orders.put(line)
            wake.trigger()
        orders.put(None)
        wake.trigger()

    threading.Thread(target=listen, daemon=True).start()
    try:
        rclpy.spin(node)
    finally:
        node.destroy_node()
        rclpy.try_shutdown()


main()
