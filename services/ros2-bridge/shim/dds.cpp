// Moves raw CDR between Fast DDS 2.5 to 2.14 and the bridge. Names, types and QoS choices stay in TypeScript.
// DDS threads never call JavaScript: they write to an eventfd that Node's event loop watches.
#include <sys/eventfd.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <deque>
#include <fastdds/dds/domain/DomainParticipant.hpp>
#include <fastdds/dds/domain/DomainParticipantFactory.hpp>
#include <fastdds/dds/domain/DomainParticipantListener.hpp>
#include <fastdds/dds/publisher/DataWriter.hpp>
#include <fastdds/dds/publisher/Publisher.hpp>
#include <fastdds/dds/subscriber/DataReader.hpp>
#include <fastdds/dds/subscriber/SampleInfo.hpp>
#include <fastdds/dds/subscriber/Subscriber.hpp>
#include <fastdds/rtps/transport/UDPv4TransportDescriptor.h>
#include <fastrtps/utils/IPLocator.h>
#include <iomanip>
#include <map>
#include <mutex>
#include <set>
#include <sstream>

#include "loopback.hpp"

#define API extern "C" __attribute__((visibility("default")))

using namespace eprosima::fastdds::dds;
namespace rtps = eprosima::fastrtps::rtps;

namespace {

// ROS 2 reads `enclave`. The second key lets bridges know each other.
const std::string USER_DATA = "enclave=/;swervebus=1;";
// Without multicast, each participant on a computer is sought on its own port. A domain has room for 120.
constexpr uint32_t PARTICIPANTS_PER_HOST = 120;
constexpr uint32_t SOCKET_BUFFER_BYTES = 4 << 20;
constexpr size_t MAX_UNREAD_NEWS = 65536;
constexpr size_t MAX_USER_DATA_BYTES = 512;

using Bytes = std::vector<uint8_t>;

struct Sample {
  Bytes bytes;
  size_t size = 0;
  // Of a longer sample, only the size is taken.
  size_t max_size = SIZE_MAX;
};

// A type whose samples are their own serialised form, with the four-byte CDR header.
struct RawType : TopicDataType {
  explicit RawType(const char* name) {
    setName(name);
    m_typeSize = 256;
    m_isGetKeyDefined = false;
    auto_fill_type_object(false);
    auto_fill_type_information(false);
  }
  bool serialize(void* data, rtps::SerializedPayload_t* payload) override {
    const auto& bytes = static_cast<Sample*>(data)->bytes;
    if (bytes.size() > payload->max_size) return false;
    std::copy(bytes.begin(), bytes.end(), payload->data);
    payload->length = bytes.size();
    payload->encapsulation = CDR_LE;
    return true;
  }
  bool deserialize(rtps::SerializedPayload_t* payload, void* data) override {
    auto& sample = *static_cast<Sample*>(data);
    sample.size = payload->length;
    sample.bytes.assign(payload->data, payload->data + (sample.size > sample.max_size ? 0 : sample.size));
    return true;
  }
  std::function<uint32_t()> getSerializedSizeProvider(void* data) override {
    return [data] { return static_cast<uint32_t>(static_cast<Sample*>(data)->bytes.size()); };
  }
  void* createData() override { return new Sample; }
  void deleteData(void* data) override { delete static_cast<Sample*>(data); }
  bool getKey(void*, rtps::InstanceHandle_t*, bool) override { return false; }
};

void copy_guid(const rtps::GUID_t& guid, uint8_t* out) {
  std::memcpy(out, guid.guidPrefix.value, 12);
  std::memcpy(out + 12, guid.entityId.value, 4);
}

// Mirrored in src/dds/shim.ts.
struct Origin {
  uint8_t writer[16];
  uint8_t reply_to[16];
  double sequence;
  double written_at_ms;
};

struct Bridge : DomainParticipantListener {
  const int wakeup = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
  DomainParticipant* participant = nullptr;
  Publisher* publisher = nullptr;
  Subscriber* subscriber = nullptr;
  std::map<std::string, Topic*> topics;
  Sample taken, outgoing;
  std::string latest_news;

  std::mutex mutex;  // guards what follows, which DDS threads write
  std::set<rtps::GuidPrefix_t> bridges;
  std::map<DataWriter*, std::set<rtps::GUID_t>> matched;
  std::deque<std::string> news;

  ~Bridge() override { close(wakeup); }

  void on_data_available(DataReader*) override { eventfd_write(wakeup, 1); }

  void on_publication_matched(DataWriter* writer, const PublicationMatchedStatus& status) override {
    const auto reader = rtps::iHandle2GUID(status.last_subscription_handle);
    std::lock_guard lock(mutex);
    if (status.current_count_change > 0) matched[writer].insert(reader);
    else matched[writer].erase(reader);
  }

  void on_participant_discovery(DomainParticipant*, rtps::ParticipantDiscoveryInfo&& found) override {
    const auto& data = found.info.m_userData.data_vec();
    if (std::string(data.begin(), data.end()) != USER_DATA) return;
    std::lock_guard lock(mutex);
    bridges.insert(found.info.m_guid.guidPrefix);
  }

  void on_publisher_discovery(DomainParticipant*, rtps::WriterDiscoveryInfo&& found) override {
    report(found.status == rtps::WriterDiscoveryInfo::REMOVED_WRITER ? "gone" : "writer", found.info);
  }

  void on_subscriber_discovery(DomainParticipant*, rtps::ReaderDiscoveryInfo&& found) override {
    report(found.status == rtps::ReaderDiscoveryInfo::REMOVED_READER ? "gone" : "reader", found.info);
  }

  template <typename Endpoint>
  void report(const char* what, const Endpoint& endpoint) {
    uint8_t guid[16];
    copy_guid(endpoint.guid(), guid);
    std::ostringstream line;
    line << what << '\t' << std::hex << std::setfill('0');
    for (const int byte : guid) line << std::setw(2) << byte;
    line << '\t' << (endpoint.m_qos.m_reliability.kind == RELIABLE_RELIABILITY_QOS) << '\t'
         << (endpoint.m_qos.m_durability.kind != VOLATILE_DURABILITY_QOS) << '\t' << endpoint.topicName().c_str()
         << '\t' << endpoint.typeName().c_str() << '\t';
    const auto& data = endpoint.m_qos.m_userData.data_vec();
    line << std::string(data.begin(), data.begin() + std::min(data.size(), MAX_USER_DATA_BYTES));

    std::lock_guard lock(mutex);
    if (bridges.count(endpoint.guid().guidPrefix) || news.size() >= MAX_UNREAD_NEWS) return;
    news.push_back(line.str());
    eventfd_write(wakeup, 1);
  }

  bool is_bridge(const rtps::GUID_t& writer) {
    std::lock_guard lock(mutex);
    return bridges.count(writer.guidPrefix) > 0;
  }

  // Null if the name is taken by another type.
  Topic* topic(const char* name, const char* type) {
    if (participant->find_type(type).empty()) TypeSupport(new RawType(type)).register_type(participant);
    auto& known = topics[name];
    if (!known) known = participant->create_topic(name, type, TopicQos());
    return known && known->get_type_name() == type ? known : nullptr;
  }

  // Frees the name for another type. Fast DDS refuses while a reader or writer still has the topic.
  void release(const std::string& name) {
    if (participant->delete_topic(topics[name]) == ReturnCode_t::RETCODE_OK) topics.erase(name);
  }
};

rtps::Locator_t locator(const std::string& address) {
  rtps::Locator_t result;
  rtps::IPLocator::setIPv4(result, address);
  return result;
}

template <typename Qos>
Qos endpoint_qos(bool reliable, bool latched, int depth, const std::string& user_data) {
  Qos qos;
  qos.reliability().kind = reliable ? RELIABLE_RELIABILITY_QOS : BEST_EFFORT_RELIABILITY_QOS;
  qos.durability().kind = latched ? TRANSIENT_LOCAL_DURABILITY_QOS : VOLATILE_DURABILITY_QOS;
  qos.history().kind = KEEP_LAST_HISTORY_QOS;
  qos.history().depth = depth;
  qos.resource_limits().allocated_samples = 1;
  qos.endpoint().history_memory_policy = rtps::PREALLOCATED_WITH_REALLOC_MEMORY_MODE;
  qos.data_sharing().off();
  qos.user_data().data_vec(Bytes(user_data.begin(), user_data.end()));
  return qos;
}

template <typename Endpoint>
void set_user_data(Endpoint* endpoint, const std::string& user_data) {
  auto qos = endpoint->get_qos();
  qos.user_data().data_vec(Bytes(user_data.begin(), user_data.end()));
  endpoint->set_qos(qos);
}

}  // namespace

// `peers` are IPv4 addresses with spaces between. Returns null on failure.
API Bridge* sb_open(int domain, bool loopback_only, bool multicast, const char* peers, uint8_t* guid) {
  auto udp = std::make_shared<net::UDPv4TransportDescriptor>();
  udp->maxInitialPeersRange = PARTICIPANTS_PER_HOST;
  udp->sendBufferSize = udp->receiveBufferSize = SOCKET_BUFFER_BYTES;
  udp->non_blocking_send = true;
  if (loopback_only) udp->interfaceWhiteList = {LOOPBACK};

  DomainParticipantQos qos;
  qos.name("/");
  qos.user_data().data_vec(Bytes(USER_DATA.begin(), USER_DATA.end()));
  qos.transport().use_builtin_transports = false;
  if (loopback_only) qos.transport().user_transports.push_back(std::make_shared<LoopbackDescriptor>(udp));
  else qos.transport().user_transports.push_back(udp);

  auto& discovery = qos.wire_protocol().builtin;
  // A node that only multicasts is found by our next announcement, so they come often.
  discovery.discovery_config.leaseDuration_announcementperiod = {1, 0};
  discovery.readerHistoryMemoryPolicy = rtps::PREALLOCATED_WITH_REALLOC_MEMORY_MODE;
  discovery.writerHistoryMemoryPolicy = rtps::PREALLOCATED_WITH_REALLOC_MEMORY_MODE;
  if (multicast) {
    auto group = locator("239.255.0.1");
    group.port = qos.wire_protocol().port.getMulticastPort(domain);
    discovery.initialPeersList.push_back(group);
  } else {
    // Naming any unicast locator turns the multicast one off.
    discovery.metatrafficUnicastLocatorList.push_back(rtps::Locator_t());
  }
  std::istringstream addresses(peers);
  for (std::string address; addresses >> address;) discovery.initialPeersList.push_back(locator(address));

  auto bridge = std::make_unique<Bridge>();
  // With the default mask, on_data_on_readers would swallow on_data_available.
  const auto mask = StatusMask::data_available() << StatusMask::publication_matched();
  bridge->participant = DomainParticipantFactory::get_instance()->create_participant(domain, qos, bridge.get(), mask);
  if (!bridge->participant) return nullptr;
  {
    std::lock_guard lock(bridge->mutex);
    bridge->bridges.insert(bridge->participant->guid().guidPrefix);
  }
  bridge->publisher = bridge->participant->create_publisher(PublisherQos());
  bridge->subscriber = bridge->participant->create_subscriber(SubscriberQos());
  copy_guid(bridge->participant->guid(), guid);
  return bridge.release();
}

API void sb_close(Bridge* bridge) {
  bridge->participant->delete_contained_entities();
  DomainParticipantFactory::get_instance()->delete_participant(bridge->participant);
  delete bridge;
}

API int sb_wakeup_fd(Bridge* bridge) { return bridge->wakeup; }

API void sb_clear_wakeup(Bridge* bridge) {
  eventfd_t count;
  eventfd_read(bridge->wakeup, &count);
}

API DataWriter* sb_writer(Bridge* bridge, const char* name, const char* type, bool reliable, bool latched, int depth,
                          const char* user_data, uint8_t* guid, bool replies) {
  auto qos = endpoint_qos<DataWriterQos>(reliable, latched, depth, user_data);
  // Only this kind of writer can be made to send a heartbeat at once. Its lease never ends, so readers see no change.
  if (replies) qos.liveliness().kind = MANUAL_BY_TOPIC_LIVELINESS_QOS;
  // The default of 3 s makes a lost sample wait that long for its repair.
  qos.reliable_writer_qos().times.heartbeatPeriod = {0, 100'000'000};
  auto* topic = bridge->topic(name, type);
  auto* writer = topic ? bridge->publisher->create_datawriter(topic, qos) : nullptr;
  if (writer) copy_guid(writer->guid(), guid);
  return writer;
}

API DataReader* sb_reader(Bridge* bridge, const char* name, const char* type, bool reliable, bool latched, int depth,
                          const char* user_data, uint8_t* guid, bool own_socket) {
  const auto qos = endpoint_qos<DataReaderQos>(reliable, latched, depth, user_data);
  auto* topic = bridge->topic(name, type);
  if (!topic) return nullptr;
  auto apart = qos;
  apart.properties().properties().emplace_back("fastdds.unique_network_flows", "");
  auto* reader = own_socket ? bridge->subscriber->create_datareader(topic, apart) : nullptr;
  // A domain has 100 ports for such sockets.
  if (!reader) reader = bridge->subscriber->create_datareader(topic, qos);
  if (reader) copy_guid(reader->guid(), guid);
  return reader;
}

API void sb_describe_writer(DataWriter* writer, const char* user_data) { set_user_data(writer, user_data); }

API void sb_describe_reader(DataReader* reader, const char* user_data) { set_user_data(reader, user_data); }

API void sb_close_writer(Bridge* bridge, DataWriter* writer) {
  const std::string name = writer->get_topic()->get_name();
  bridge->publisher->delete_datawriter(writer);
  bridge->release(name);
  std::lock_guard lock(bridge->mutex);
  bridge->matched.erase(writer);
}

API void sb_close_reader(Bridge* bridge, DataReader* reader) {
  const std::string name = reader->get_topicdescription()->get_name();
  bridge->subscriber->delete_datareader(reader);
  bridge->release(name);
}

// With `reply_to`, the sample is marked as the answer to that client's request number `sequence`.
API bool sb_write(Bridge* bridge, DataWriter* writer, const uint8_t* bytes, int size, const uint8_t* reply_to,
                  double sequence) {
  rtps::WriteParams params;
  if (reply_to) {
    auto& related = params.related_sample_identity();
    std::memcpy(related.writer_guid().guidPrefix.value, reply_to, 12);
    std::memcpy(related.writer_guid().entityId.value, reply_to + 12, 4);
    related.sequence_number() = rtps::SequenceNumber_t(static_cast<uint64_t>(sequence));
    // A new Cyclone reader skips all that its first heartbeat covers, so one has to come before the reply.
    writer->assert_liveliness();
  }
  bridge->outgoing.bytes.assign(bytes, bytes + size);
  return writer->write(&bridge->outgoing, params);
}

// Whether a reader whose GUID starts with these bytes has matched. With size 0, any reader counts.
API bool sb_reaches(Bridge* bridge, DataWriter* writer, const uint8_t* start, int size) {
  std::lock_guard lock(bridge->mutex);
  for (const auto& reader : bridge->matched[writer]) {
    uint8_t guid[16];
    copy_guid(reader, guid);
    if (std::equal(guid, guid + std::min(size, 16), start)) return true;
  }
  return false;
}

// Takes the next sample that no bridge wrote, for sb_copy_taken. Returns its size, or -1 if there is none.
API double sb_take(Bridge* bridge, DataReader* reader, int max_size, Origin* origin) {
  bridge->taken.max_size = max_size;
  SampleInfo info;
  while (reader->take_next_sample(&bridge->taken, &info) == ReturnCode_t::RETCODE_OK) {
    const auto& writer = info.sample_identity.writer_guid();
    if (!info.valid_data || bridge->is_bridge(writer)) continue;
    const auto& related = info.related_sample_identity.writer_guid();
    copy_guid(writer, origin->writer);
    copy_guid(related == rtps::GUID_t::unknown() ? writer : related, origin->reply_to);
    origin->sequence = info.sample_identity.sequence_number().to64long();
    origin->written_at_ms = info.source_timestamp.to_ns() / 1e6;
    return bridge->taken.size;
  }
  return -1;
}

API void sb_copy_taken(Bridge* bridge, uint8_t* out, int size) {
  const auto& bytes = bridge->taken.bytes;
  std::copy_n(bytes.begin(), std::min<size_t>(size, bytes.size()), out);
}

// The next thing that discovery has learnt of a ROS endpoint, or null. Its fields have tabs between them:
// "writer", "reader" or "gone"; the GUID in hex; reliable and latched, as 0 or 1; topic; type; user data.
API const char* sb_next_news(Bridge* bridge) {
  std::lock_guard lock(bridge->mutex);
  if (bridge->news.empty()) return nullptr;
  bridge->latest_news = std::move(bridge->news.front());
  bridge->news.pop_front();
  return bridge->latest_news.c_str();
}
