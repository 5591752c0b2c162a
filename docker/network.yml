# How the broker and the dashboard reach the network. docker-compose.yml picks a pair by LISTEN_ADDRESS.
services:
  broker:
    network_mode: bridge
    ports:
      - 0.0.0.0:1883:1883 # MQTT
      - 0.0.0.0:9001:9001 # MQTT over WebSocket, for the dashboard's page

  dashboard:
    network_mode: bridge
    ports: ['0.0.0.0:8080:8080']

  # Docker gives up for good on a container whose published address is missing at boot, as it is when Wi-Fi or
  # DHCP is late (moby/moby#39559). So these two bind the address themselves.
  broker-on-one-address:
    network_mode: host

  dashboard-on-one-address:
    network_mode: host
