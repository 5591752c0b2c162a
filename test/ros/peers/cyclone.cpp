// A typed Cyclone DDS peer that behaves as rmw_cyclonedds does. CYCLONEDDS_URI holds its discovery settings.
#include <dds/dds.h>

#include "peer.hpp"
#include "ros.h"
#define FIELD(name) visit(#name, message.name);
#include "fields.hpp"

template <typename T> json dump_all(T* first, size_t count) {
  json list = json::array();
  for (size_t i = 0; i < count; i++) list.push_back(dump(first[i]));
  return list;
}

template <typename T> json dump(T& value) {
  if constexpr (std::is_arithmetic_v<T> || std::is_same_v<T, char*>) return value;
  else if constexpr (std::is_array_v<T>) return dump_all(value, std::size(value));
  else if constexpr (requires { value._buffer; }) return dump_all(value._buffer, value._length);
  else {
    Dumper dumper;
    fields(dumper, value);
    return dumper.out;
  }
}

template <typename T> void load(T& value, const json& from) {
  if constexpr (std::is_arithmetic_v<T>) value = from.is_null() ? T() : from.get<T>();
  else if constexpr (std::is_same_v<T, char*>) value = dds_string_dup(from.is_null() ? "" : from.get<std::string>().c_str());
  else if constexpr (std::is_array_v<T>) for (size_t i = 0; i < from.size(); i++) load(value[i], from[i]);
  else if constexpr (requires { value._buffer; }) {
    // A number stands for that many elements of filler, which would take too long to send as JSON.
    value._length = value._maximum = from.is_number() ? from.get<size_t>() : from.size();
    value._buffer = static_cast<decltype(value._buffer)>(dds_alloc(value._length * sizeof *value._buffer));
    value._release = true;
    if (from.is_number()) memset(value._buffer, 100, value._length * sizeof *value._buffer);
    else for (size_t i = 0; i < from.size(); i++) load(value._buffer[i], from[i]);
  } else {
    Loader loader{from};
    fields(loader, value);
  }
}

dds_entity_t participant;

template <typename Message> void on_data(dds_entity_t reader, void* id) {
  void* sample = nullptr;
  dds_sample_info_t info;
  for (; dds_take(reader, &sample, &info, 1, 1) > 0; dds_return_loan(reader, &sample, 1), sample = nullptr) {
    const double at = monotonic_ms();
    if (!info.valid_data) continue;
    emit({{"event", "sample"}, {"id", *static_cast<int*>(id)}, {"at", at}, {"message", dump(*static_cast<Message*>(sample))}});
  }
}

template <typename Status> void on_matched(dds_entity_t, const Status status, void* id) {
  emit({{"event", "matched"}, {"id", *static_cast<int*>(id)}, {"count", status.current_count}});
}

template <typename Message, const dds_topic_descriptor_t* generated> Write create(const json& order) {
  auto* descriptor = new dds_topic_descriptor_t(*generated);
  descriptor->m_typename = dds_string_dup(order["type"].get<std::string>().c_str());
  const auto topic = dds_create_topic(participant, descriptor, order["topic"].get<std::string>().c_str(), nullptr, nullptr);
  auto* qos = dds_create_qos();
  dds_qset_reliability(qos, order["reliable"] ? DDS_RELIABILITY_RELIABLE : DDS_RELIABILITY_BEST_EFFORT, DDS_SECS(1));
  dds_qset_durability(qos, order["latched"] ? DDS_DURABILITY_TRANSIENT_LOCAL : DDS_DURABILITY_VOLATILE);
  dds_qset_history(qos, DDS_HISTORY_KEEP_LAST, 100);
  const int id = order["id"];
  auto* listener = dds_create_listener(new int(id));
  dds_lset_data_available(listener, on_data<Message>);
  dds_lset_subscription_matched(listener, on_matched);
  dds_lset_publication_matched(listener, on_matched);

  if (order["op"] == "reader") {
    dds_create_reader(participant, topic, qos, listener);
    return {};
  }
  const auto writer = dds_create_writer(participant, topic, qos, listener);
  return [writer, id](const json& order) {
    Message message{};
    load(message, order["message"]);
    const double at = monotonic_ms();
    dds_write_ts(writer, &message, dds_time() + DDS_MSECS(order.value("clockOffsetMs", int64_t{0})));
    dds_sample_free(&message, generated, DDS_FREE_CONTENTS);
    emit({{"event", "written"}, {"id", id}, {"at", at}});
  };
}

int main(int, char** arguments) {
  participant = dds_create_participant(atoi(arguments[1]), nullptr, nullptr);
  if (participant < 0) return 1;
#define STRUCT(name) {#name, create<name##_, &name##__desc>},
  obey({STRUCTS}, [] { dds_delete(participant); });
}
