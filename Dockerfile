# One image holds every service; a container runs one of them: `swervebus run <service>`.

# Any Debian 12 image with Node 24 and its headers in /usr/local. It needs a 64-bit system, x86-64 or arm64:
# there is no Node 24 for 32-bit ARM.
ARG BASE_IMAGE=node:24-bookworm-slim

# The package files alone, so that a change to the sources does not repeat `npm ci`.
FROM ${BASE_IMAGE} AS manifests
COPY . /src
RUN cd /src && mkdir /manifests \
 && cp --parents .npmrc package.json package-lock.json libs/*/package.json services/*/package.json /manifests

FROM ${BASE_IMAGE} AS build
# A compiler for socketcan and the ROS 2 shim, and Fast DDS for the shim.
RUN apt-get update \
 && apt-get install --yes --no-install-recommends g++ make python3 libfastrtps-dev libfastcdr-dev \
 && rm -rf /var/lib/apt/lists/*
WORKDIR /src
COPY --from=manifests /manifests ./
# socketcan is the one module without a prebuilt binary.
RUN npm ci --ignore-scripts --no-audit --no-fund \
 && npm_config_nodedir=/usr/local JOBS=max npm rebuild socketcan \
 && rm -rf /root/.npm
COPY . .
RUN SWERVEBUS_REQUIRE_SHIM=1 node scripts/build.ts && node docker/assemble.ts /opt/swervebus

# ROS's own xacro, so that a robot's description can be used as it is.
FROM ${BASE_IMAGE} AS xacro
RUN apt-get update \
 && apt-get install --yes --no-install-recommends python3-pip \
 && rm -rf /var/lib/apt/lists/*
COPY docker/xacro.txt /
RUN pip install --no-cache-dir --no-deps --require-hashes --target /opt/xacro --requirement /xacro.txt

FROM ${BASE_IMAGE}
# iproute2 brings the CAN interface up; node-hid needs libudev and libusb, the ROS 2 shim Fast DDS,
# and xacro Python.
RUN apt-get update \
 && apt-get install --yes --no-install-recommends iproute2 libudev1 libusb-1.0-0 libfastrtps2.9 python3-yaml \
 && rm -rf /var/lib/apt/lists/*
COPY --from=build /opt/swervebus /opt/swervebus
COPY --from=xacro /opt/xacro /opt/xacro
COPY docker/healthy /usr/local/bin/
# A new volume takes its owner from the folder that it covers. The group may write, because the two
# services that open devices run as root without the capability to override file permissions.
RUN ln -s /opt/swervebus/dist/swervebus.js /usr/local/bin/swervebus \
 && install -d -o 1000 -g 1000 -m 2770 /run/swervebus /run/login /var/lib/swervebus /var/lib/swervebus/logins \
 && cd /var/lib/swervebus/logins \
 && install -d -o 1000 -g 1000 -m 2770 $(cat /opt/swervebus/services)

USER 1000:1000
WORKDIR /opt/swervebus
ENV NODE_ENV=production \
    PATH=/opt/xacro/bin:$PATH \
    PYTHONPATH=/opt/xacro \
    SWERVEBUS_STATE_DIR=/var/lib/swervebus \
    SWERVEBUS_HEALTH_FILE=/tmp/healthy
HEALTHCHECK --interval=5s --timeout=5s --start-period=30s --retries=2 CMD ["healthy"]
ENTRYPOINT ["swervebus"]
CMD ["--help"]
