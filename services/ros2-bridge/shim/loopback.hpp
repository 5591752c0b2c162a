// The transport of a bridge that is closed to the network. It wraps UDP that is bound to 127.0.0.1.
#include <fastdds/rtps/transport/ChainingTransport.h>
#include <fastrtps/config.h>
#include <fastrtps/utils/IPLocator.h>

namespace rtps = eprosima::fastrtps::rtps;
namespace net = eprosima::fastdds::rtps;

const std::string LOOPBACK = "127.0.0.1";

// A node announces its computer's network addresses, and not 127.0.0.1, so Fast DDS held to loopback would never
// answer it. Whoever can reach our sockets is on this computer, so every address that it gives means 127.0.0.1.
struct LoopbackTransport : net::ChainingTransport {
  using ChainingTransport::ChainingTransport;
  bool transform_remote_locator(const rtps::Locator_t& remote, rtps::Locator_t& result) const override {
    if (!IsLocatorSupported(remote) || rtps::IPLocator::isMulticast(remote)) return false;
    result = remote;
    return rtps::IPLocator::setIPv4(result, LOOPBACK);
  }
#if FASTRTPS_VERSION_MINOR >= 12
  // From 2.12 on, Fast DDS calls only this form.
  bool transform_remote_locator(const rtps::Locator_t& remote, rtps::Locator_t& result, bool, bool) const override {
    return transform_remote_locator(remote, result);
  }
#endif
  // The base class remembers a port that it failed to open, and reports success at the next try. A reader would
  // then announce a port that belongs to another node, and hear nothing.
  bool OpenInputChannel(const rtps::Locator_t& local, net::TransportReceiverInterface* receiver,
                        uint32_t max_size) override {
    return low_level_transport_->OpenInputChannel(local, receiver, max_size);
  }
  net::TransportDescriptorInterface* get_configuration() override { return low_level_transport_->get_configuration(); }
  bool send(rtps::SenderResource* sender, const uint8_t* bytes, uint32_t size, rtps::LocatorsIterator* first,
            rtps::LocatorsIterator* end, const std::chrono::steady_clock::time_point& deadline) override {
    return sender->send(bytes, size, first, end, deadline);
  }
  void receive(net::TransportReceiverInterface* receiver, const uint8_t* bytes, uint32_t size,
               const rtps::Locator_t& local, const rtps::Locator_t& remote) override {
    receiver->OnDataReceived(bytes, size, local, remote);
  }
};

struct LoopbackDescriptor : net::ChainingTransportDescriptor {
  using ChainingTransportDescriptor::ChainingTransportDescriptor;
  net::TransportInterface* create_transport() const override { return new LoopbackTransport(*this); }
};
