#!/bin/bash
# Runs its arguments beside a private one-node Grid Engine. Start it in new network, PID, mount and UTS namespaces:
# nothing outside can then reach the daemons, and none outlives the script.
set -eu
state=$(mktemp -d)
trap 'rm -rf "$state"' EXIT
ip link set lo up

# Grid Engine wants its host's name and address to resolve to each other.
echo node > /proc/sys/kernel/hostname
echo "127.0.0.1 node localhost" > "$state/hosts"
mount --bind "$state/hosts" /etc/hosts

export SGE_ROOT=$state SGE_CELL=default SGE_QMASTER_PORT=6444 SGE_EXECD_PORT=6445
common=$state/default/common shipped=/usr/share/gridengine tools=/usr/lib/gridengine
mkdir -p "$common" "$state"/{spool,qmaster/job_scripts,execd}
ln -s /var/lib/gridengine/{bin,lib,util,utilbin} "$state"
echo node > "$common/act_qmaster"
sed -e "s|/var/spool/gridengine/spooldb|$state/spool|; s|/var/spool/gridengine|$state|; s|sgeadmin|none|" \
  $shipped/default-bootstrap > "$common/bootstrap"
sed -E -e "s|/var/spool/gridengine|$state|; s|^(min_[ug]id) .*|\1 0|; s|^mailer .*|mailer /bin/true|" \
  $shipped/default-configuration > "$state/configuration"
{
  $tools/spoolinit berkeleydb libspoolb "$state/spool" init
  $tools/spooldefaults configuration "$state/configuration"
  $tools/spooldefaults complexes $shipped/util/resources/centry
  $tools/spooldefaults usersets $shipped/util/resources/usersets
  $tools/spooldefaults managers root
  sge_qmaster
  for _ in $(seq 240); do qconf -as node && break; sleep 0.5; done
  qconf -ssconf | sed -E "s|^(flush_submit_sec) .*|\1 1|; s|^(schedule_interval) .*|\1 0:0:1|" > "$state/scheduler"
  qconf -Msconf "$state/scheduler"
  # The queue keeps the default shell, which is not bash.
  qconf -sq | sed -E "s|^(qname) .*|\1 main|; s|^(hostlist) .*|\1 node|; s|^(slots) .*|\1 2|" \
    | sed -E "s/^(load_thresholds|pe_list) .*/\1 NONE/" > "$state/queue"
  qconf -Aq "$state/queue"
  sge_execd
} >&2
"$@"
