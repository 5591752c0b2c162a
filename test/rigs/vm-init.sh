#!/bin/busybox sh
# shellcheck shell=sh
# The first process of the virtual machine. Its root is a RAM disk, with the host's /usr for programs.
set -e
/bin/busybox --install -s /bin
for module in /modules/*; do insmod "$module"; done

# Not the initial RAM disk itself, because a container runtime cannot pivot away from that.
mkdir /guest
mount -t tmpfs -o mode=755 guest /guest
cd /guest
mkdir dev proc sys etc run var root tmp
chmod 1777 tmp
for dir in bin sbin lib lib64; do ln -s "usr/$dir" "$dir"; done
ln -s ../run var/run
mount -t devtmpfs dev dev
mount -t proc proc proc
mount -t sysfs sys sys
mount -t cgroup2 cgroup sys/fs/cgroup
echo 'root:x:0:0::/root:/bin/sh' >etc/passwd
echo 'root:x:0:' >etc/group
echo '127.0.0.1 localhost' >etc/hosts
: >etc/resolv.conf

while read -r tag path; do
  mkdir -p "./$path"
  mount -t 9p -o ro,trans=virtio,version=9p2000.L,msize=512000,cache=loose "$tag" "./$path"
done </shares

cp -r /rig rig
cp /bin/busybox rig/
echo /rig/modprobe >proc/sys/kernel/modprobe
export PATH=/rig:/usr/sbin:/usr/bin HOME=/root
exec /bin/switch_root /guest /bin/sh -ec '
  modprobe -a virtio_net virtio_blk evdev uinput uhid hid-generic hid-microsoft vcan can-raw
  ip link set lo up
  ip link set eth0 up
  ip address add 10.0.2.15/24 dev eth0
  busybox nc -ll -p 23 -e /rig/serve &
  until ss -ltn | grep -q :23; do sleep 0.1; done
  echo "the machine is up"
  wait'
