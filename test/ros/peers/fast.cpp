// A typed Fast DDS peer that behaves as rmw_fastrtps does. Its discovery settings are Fast DDS's own.
#include <fastdds/rtps/transport/UDPv4TransportDescriptor.h>

#include <fastdds/dds/domain/DomainParticipant.hpp>
#include <fastdds/dds/domain/DomainParticipantFactory.hpp>
#include <fastdds/dds/domain/DomainParticipantListener.hpp>
#include <fastdds/dds/publisher/DataWriter.hpp>
#include <fastdds/dds/publisher/Publisher.hpp>
#include <fastdds/dds/subscriber/DataReader.hpp>
#include <fastdds/dds/subscriber/SampleInfo.hpp>
#include <fastdds/dds/subscriber/Subscriber.hpp>

#include "peer.hpp"
#include "ros.cxx"
#include "rosPubSubTypes.cxx"
#define FIELD(name) visit(#name, message.name());
#include "fields.hpp"

using namespace eprosima::fastdds::dds;
namespace rtps = eprosima::fastrtps::rtps;

template <typename T> constexpr bool is_plain = std::is_arithmetic_v<T> || std::is_same_v<T, std::string>;

template <typename T> json dump(T& value) {
  if constexpr (is_plain<T>) return value;
  else if constexpr (requires { value.begin(); }) {
    json list = json::array();
    for (auto& each : value) list.push_back(dump(each));
    return list;
  } else {
    Dumper dumper;
    fields(dumper, value);
    return dumper.out;
  }
}

template <typename T> void load(T& value, const json& from) {
  if constexpr (is_plain<T>) value = from.is_null() ? T() : from.get<T>();
  else if constexpr (requires { value.begin(); }) {
    if constexpr (requires { value.resize(0); }) value.resize(from.size());
    for (size_t i = 0; i < from.size(); i++) load(value.at(i), from[i]);
  } else {
    Loader loader{from};
    fields(loader, value);
  }
}

json bytes_of(const rtps::GUID_t& guid) {
  std::vector<int> bytes(guid.guidPrefix.value, guid.guidPrefix.value + 12);
  bytes.insert(bytes.end(), guid.entityId.value, guid.entityId.value + 4);
  return bytes;
}

struct Discoveries : DomainParticipantListener {
  void on_publisher_discovery(DomainParticipant*, rtps::WriterDiscoveryInfo&& found) override {
    const auto& data = found.info.m_qos.m_userData.data_vec();
    emit({{"event", "found"}, {"topic", found.info.topicName().to_string()}, {"guid", bytes_of(found.info.guid())},
          {"userData", std::string(data.begin(), data.end())}});
  }
};

struct Listener : DataReaderListener, DataWriterListener {
  int id;
  std::function<void(DataReader*)> take;
  void on_data_available(DataReader* reader) override { take(reader); }
  void on_subscription_matched(DataReader*, const SubscriptionMatchedStatus& status) override {
    emit({{"event", "matched"}, {"id", id}, {"count", status.current_count}});
  }
  void on_publication_matched(DataWriter*, const PublicationMatchedStatus& status) override {
    emit({{"event", "matched"}, {"id", id}, {"count", status.current_count}});
  }
};

DomainParticipant* participant;
std::map<std::string, Topic*> topics;
std::map<int, rtps::GUID_t> readers;

template <typename Qos> Qos qos_of(const json& order) {
  Qos qos;
  qos.reliability().kind = order["reliable"] ? RELIABLE_RELIABILITY_QOS : BEST_EFFORT_RELIABILITY_QOS;
  qos.durability().kind = order["latched"] ? TRANSIENT_LOCAL_DURABILITY_QOS : VOLATILE_DURABILITY_QOS;
  qos.history().depth = 100;
  qos.resource_limits().allocated_samples = 1;
  qos.endpoint().history_memory_policy = rtps::DYNAMIC_RESERVE_MEMORY_MODE;
  qos.data_sharing().off();
  return qos;
}

template <typename Message, typename Support> Write create(const json& order) {
  const std::string name = order["topic"], type = order["type"];
  auto* support = new Support;
  support->setName(type.c_str());
  TypeSupport(support).register_type(participant);
  if (!topics[name]) topics[name] = participant->create_topic(name, type, TOPIC_QOS_DEFAULT);
  auto* listener = new Listener;
  const int id = listener->id = order["id"];

  if (order["op"] == "reader") {
    listener->take = [id](DataReader* reader) {
      Message message;
      SampleInfo info;
      while (reader->take_next_sample(&message, &info) == ReturnCode_t::RETCODE_OK) {
        const double at = monotonic_ms();
        if (!info.valid_data) continue;
        const auto& request = info.related_sample_identity;
        const json answers = request.writer_guid() == reader->guid() ? json(request.sequence_number().low) : json();
        emit({{"event", "sample"}, {"id", id}, {"at", at}, {"answers", answers}, {"message", dump(message)}});
      }
    };
    auto* subscriber = participant->create_subscriber(SUBSCRIBER_QOS_DEFAULT);
    readers[id] = subscriber->create_datareader(topics[name], qos_of<DataReaderQos>(order), listener)->guid();
    return {};
  }

  auto qos = qos_of<DataWriterQos>(order);
  qos.reliable_writer_qos().times.heartbeatPeriod = {0, 100'000'000};
  auto* writer = participant->create_publisher(PUBLISHER_QOS_DEFAULT)->create_datawriter(topics[name], qos, listener);
  return [writer, id](const json& order) {
    Message message;
    load(message, order["message"]);
    rtps::WriteParams params;
    if (order.contains("replyTo")) params.related_sample_identity().writer_guid() = readers.at(order["replyTo"]);
    const double at = monotonic_ms();
    writer->write(&message, params);
    emit({{"event", "written"}, {"id", id}, {"at", at}});
  };
}

int main(int, char** arguments) {
  DomainParticipantQos qos;
  // Shared memory would reach past the network namespace.
  qos.transport().use_builtin_transports = false;
  qos.transport().user_transports.push_back(std::make_shared<eprosima::fastdds::rtps::UDPv4TransportDescriptor>());
  auto* factory = DomainParticipantFactory::get_instance();
  participant = factory->create_participant(atoi(arguments[1]), qos, new Discoveries, StatusMask::none());
#define STRUCT(name) {#name, create<name##_, name##_PubSubType>},
  obey({STRUCTS}, [factory] {
    participant->delete_contained_entities();
    factory->delete_participant(participant);
  });
}
