// The network of dumbbell.tcl on ns-3, with the same arguments and output.
#include <iostream>
#include <string>

#include "ns3/applications-module.h"
#include "ns3/core-module.h"
#include "ns3/internet-module.h"
#include "ns3/point-to-point-module.h"
#include "ns3/traffic-control-module.h"

using namespace ns3;

static long sent = 0;
static void Count(Ptr<const Packet> packet) { sent += packet->GetSize() > 1000; }

static NetDeviceContainer Join(Ptr<Node> a, Ptr<Node> b, double mbps, double ms, int queue) {
  PointToPointHelper wire;
  wire.SetDeviceAttribute("DataRate", DataRateValue(DataRate(uint64_t(mbps * 1e6))));
  wire.SetChannelAttribute("Delay", TimeValue(Seconds(ms / 1000)));
  wire.SetQueue("ns3::DropTailQueue", "MaxSize", StringValue(std::to_string(queue) + "p"));
  return wire.Install(a, b);
}

int main(int, char** argv) {
  auto arg = [&](int place) { return std::stod(argv[place]); };
  const double rate = arg(1), rtt = arg(2), spread = arg(5);
  const int queue = arg(3), flows = arg(4), roomy = 1000000;
  // Twice what the path holds. Larger buffers, or small writes, would slow ns-3 down.
  const int buffer = 2 * (rate * 125 * rtt + 1500 * queue) + 64 * 1460;
  Config::SetDefault("ns3::TcpL4Protocol::SocketType", StringValue("ns3::TcpNewReno"));
  Config::SetDefault("ns3::TcpSocket::SegmentSize", UintegerValue(1460));
  Config::SetDefault("ns3::TcpSocket::DelAckCount", UintegerValue(1));
  Config::SetDefault("ns3::TcpSocket::InitialCwnd", UintegerValue(2));
  Config::SetDefault("ns3::TcpSocket::InitialSlowStartThreshold", UintegerValue(1460 * arg(6)));
  Config::SetDefault("ns3::TcpSocket::SndBufSize", UintegerValue(buffer));
  Config::SetDefault("ns3::TcpSocket::RcvBufSize", UintegerValue(buffer));
  Config::SetDefault("ns3::TcpSocketBase::Timestamp", BooleanValue(false));
  Config::SetDefault("ns3::TcpSocketBase::Sack", BooleanValue(arg(7)));

  NodeContainer routers(2), sources(flows), sinks(flows);
  InternetStackHelper().InstallAll();
  Ipv4AddressHelper subnets("10.0.0.0", "255.255.255.252");
  auto address = [&](NetDeviceContainer ends) {
    Ipv4InterfaceContainer interfaces = subnets.Assign(ends);
    subnets.NewNetwork();
    TrafficControlHelper().Uninstall(ends);
    return interfaces.GetAddress(1);
  };
  address(Join(routers.Get(0), routers.Get(1), rate, 0, queue));
  for (int i = 0; i < flows; ++i) {
    NetDeviceContainer access = Join(sources.Get(i), routers.Get(0), 10 * rate, rtt / 2, roomy);
    access.Get(0)->TraceConnectWithoutContext("MacTx", MakeCallback(Count));
    address(access);
    InetSocketAddress sink(address(Join(routers.Get(1), sinks.Get(i), 10 * rate, 0, roomy)), 5001);
    PacketSinkHelper("ns3::TcpSocketFactory", sink).Install(sinks.Get(i));
    BulkSendHelper bulk("ns3::TcpSocketFactory", sink);
    bulk.SetAttribute("SendSize", UintegerValue(64 * 1460));
    bulk.Install(sources.Get(i)).Start(Seconds(spread * i / flows));
  }
  Ipv4GlobalRoutingHelper::PopulateRoutingTables();
  Simulator::Stop(Seconds(arg(8)));
  Simulator::Run();
  std::cout << sent << std::endl;
}
