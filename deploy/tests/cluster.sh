#!/bin/bash
# A real Kubernetes cluster of two nodes on this machine, with no registry and no route out. It needs root, and cgroups v1.
#
#   cluster.sh install | up | image BINARY NAME... | s3 | cut NODE | mend NODE | run COMMAND... | down
#
# It has etcd, the API server, the controllers, the scheduler and CoreDNS, and on each node containerd, runc, kubelet and
# kube-proxy. It lacks NetworkPolicies, a CSI driver and cert-manager. Volumes are folders on the first node.
# Each host has namespaces of its own, so killing its first process removes all of it. $home/bin has a kubectl and a helm.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
tools=$root/target/cluster-tools
home=$root/target/cluster
bin=$tools/conda/bin
group=bartsel-cluster
api=10.77.0.1
controllers=(cpu cpuacct cpuset memory devices freezer blkio pids systemd unified)

pid() { cat "$home/$1/pid"; }
on() { nsenter --target "$(pid "$1")" --net --mount --pid --uts --wd="$home" "${@:2}"; }
net() { nsenter --target "$(pid "$1")" --net "${@:2}"; }
daemon() { on "$1" setsid --fork "${@:3}" >> "$home/$1/$2.log" 2>&1 < /dev/null; }
kubectl() { "$home/bin/kubectl" "$@"; }
wait_for() {
    for _ in $(seq 600); do "$@" &> /dev/null && return; sleep 0.3; done
    echo "timed out: $*" >&2
    return 1
}

install() {
    [[ ! -e $tools/done ]] || return 0
    micromamba create --yes --quiet --prefix "$tools/conda" --override-channels --channel conda-forge \
        kubernetes-{server,client}=1.34.3 kubernetes-helm=3.19 etcd coredns seaweedfs
    local missing=()
    for need in containerd:containerd runc:runc iptables:iptables ip:iproute2 curl:curl openssl:openssl; do
        command -v "${need%:*}" > /dev/null || missing+=("${need#*:}")
    done
    apt-get update --quiet=2
    DEBIAN_FRONTEND=noninteractive apt-get install --quiet=2 --yes --no-install-recommends "${missing[@]}"
    (cd "$tools" && apt-get download --quiet=2 containernetworking-plugins && dpkg --extract ./*.deb plugins)
    touch "$tools/done"
}

start_host() {
    mkdir -p "$home/$1"
    # Its first process is a shell, as something must reap the containers' shims.
    setsid unshare --net --mount --uts --pid --fork --mount-proc bash -c 'while :; do sleep 3600 & wait; done' &> /dev/null < /dev/null &
    local children=/proc/$!/task/$!/children
    wait_for grep --quiet . "$children"
    tr -d ' ' < "$children" > "$home/$1/pid"
    wait_for grep --quiet bash "/proc/$(pid "$1")/comm"
    cut -d' ' -f22 "/proc/$(pid "$1")/stat" > "$home/$1/born"
    on "$1" sh -c "hostname $1; ip link set lo up; sysctl --quiet net.ipv4.ip_forward=1; mount -t tmpfs tmpfs /run"
}

# Only if the process is still the one that was started.
stop_host() {
    [[ -f $home/$1/born && $(cut -d' ' -f22 "/proc/$(pid "$1")/stat" 2> /dev/null) == $(< "$home/$1/born") ]] || return 0
    kill -KILL "$(pid "$1")"
    wait_for test ! -e "/proc/$(pid "$1")"
}

# Takes a folder, the image's configuration and its names. Every node gets it.
load_image() {
    local folder tags
    folder=$(mktemp --directory --tmpdir="$home")
    tags=$(printf '"%s",' "${@:3}")
    tar -C "$1" -cf "$folder/layer.tar" .
    cat > "$folder/config.json" <<END
{"architecture": "$(dpkg --print-architecture)", "os": "linux", "config": $2,
 "rootfs": {"type": "layers", "diff_ids": ["sha256:$(sha256sum < "$folder/layer.tar" | cut -c-64)"]}}
END
    echo "[{\"Config\": \"config.json\", \"RepoTags\": [${tags%,}], \"Layers\": [\"layer.tar\"]}]" > "$folder/manifest.json"
    for node in n1 n2; do
        tar -C "$folder" -c layer.tar config.json manifest.json |
            on "$node" ctr --address "$home/$node/containerd.sock" --namespace k8s.io images import - > /dev/null
    done
    rm -r "$folder"
}

# The layout of deploy/image/assemble.sh, and the libraries of a binary that is not static.
image() {
    local folder=$home/image
    mkdir -p "$folder"/{etc/ssl/certs,tmp,state}
    strip -o "$folder/bartsel" "$1"
    cp "$root/docs/example.csv" "$folder"
    cp /etc/ssl/certs/ca-certificates.crt "$folder/etc/ssl/certs"
    { ldd "$1" || true; } | { grep --only-matching '/[^ ]*' || true; } | xargs -I{} cp --dereference --parents {} "$folder"
    chmod -R a+rX "$folder"
    chmod 1777 "$folder"/{tmp,state}
    load_image "$folder" '{"User": "65532:65532", "WorkingDir": "/state", "Entrypoint": ["/bartsel"]}' "${@:2}"
}

start_node() {
    local node=n$1 address=10.77.0.1$1 folder=$home/n$1 other=$((3 - $1))
    start_host "$node"
    net control ip link add "v$1" type veth peer name eth0 netns "$(pid "$node")"
    net control sh -c "ip link set v$1 master lan up; ip route add 10.78.$1.0/24 via $address"
    net "$node" sh -c "ip addr add $address/24 dev eth0; ip link set eth0 up; ip route add default via $api
        ip route add 10.78.$other.0/24 via 10.77.0.1$other"
    for controller in "${controllers[@]}"; do mkdir -p "/sys/fs/cgroup/$controller/$group/$node"; done
    for file in cpuset.{cpus,mems}; do
        for own in "$group" "$group/$node"; do cat "/sys/fs/cgroup/cpuset/$file" > "/sys/fs/cgroup/cpuset/$own/$file"; done
    done
    mkdir -p "$folder"/{cni,sysctl}
    # kubelet and containerd have fixed paths in these.
    on "$node" sh -c 'mount -t tmpfs tmpfs /var/lib; mount -t tmpfs tmpfs /var/log; mount --make-rshared /'
    # kubelet would set these for the whole machine. It reads private copies, and protectKernelDefaults forbids it to write.
    for setting in vm/overcommit_memory=1 vm/panic_on_oom=0 kernel/panic=10 kernel/panic_on_oops=1 \
        kernel/keys/root_maxkeys=1000000 kernel/keys/root_maxbytes=25000000; do
        file=$folder/sysctl/$(basename "${setting%=*}")
        echo "${setting#*=}" > "$file"
        on "$node" mount --bind "$file" "/proc/sys/${setting%=*}"
    done
    cat > "$folder/cni/10.conflist" <<END
{"cniVersion": "1.0.0", "name": "pods", "plugins": [{"type": "bridge", "bridge": "cni0", "isGateway": true, "hairpinMode": true,
 "ipam": {"type": "host-local", "ranges": [[{"subnet": "10.78.$1.0/24"}]], "routes": [{"dst": "0.0.0.0/0"}]}}]}
END
    cat > "$folder/containerd.toml" <<END
version = 2
root = "$folder/containerd"
state = "/run/containerd"
disabled_plugins = ["io.containerd.internal.v1.opt"]
grpc.address = "$folder/containerd.sock"
[plugins."io.containerd.grpc.v1.cri"]
sandbox_image = "docker.io/library/pause:local"
# Root may lack the capability to ask for a lower score.
restrict_oom_score_adj = true
disable_apparmor = true
cni = {bin_dir = "$tools/plugins/usr/lib/cni", conf_dir = "$folder/cni"}
END
    cat > "$folder/kubelet.yaml" <<END
apiVersion: kubelet.config.k8s.io/v1beta1
kind: KubeletConfiguration
address: $address
authentication: {anonymous: {enabled: false}, webhook: {enabled: false}, x509: {clientCAFile: $home/tls.crt}}
authorization: {mode: AlwaysAllow}
containerRuntimeEndpoint: unix://$folder/containerd.sock
cgroupDriver: cgroupfs
cgroupRoot: /$group/$node
failCgroupV1: false
enforceNodeAllocatable: []
# Each node offers two CPUs, whatever the machine has.
systemReserved: {cpu: "$(($(nproc --all) - 2))"}
protectKernelDefaults: true
oomScoreAdj: 0
maxOpenFiles: $(ulimit -Hn)
evictionHard: {memory.available: 0%, nodefs.available: 0%, nodefs.inodesFree: 0%, imagefs.available: 0%}
imageGCHighThresholdPercent: 100
localStorageCapacityIsolation: false
clusterDNS: [$api]
clusterDomain: cluster.local
resolvConf: ""
volumePluginDir: $folder/flex
END
    cat > "$folder/proxy.yaml" <<END
apiVersion: kubeproxy.config.k8s.io/v1alpha1
kind: KubeProxyConfiguration
clientConnection: {kubeconfig: $home/kubeconfig}
mode: iptables
clusterCIDR: 10.78.0.0/16
oomScoreAdj: 0
# Zeros keep it from resizing the machine's table of connections.
conntrack: {maxPerCore: 0, min: 0, tcpEstablishedTimeout: 0s, tcpCloseWaitTimeout: 0s}
END
    daemon "$node" containerd containerd --config "$folder/containerd.toml"
    wait_for on "$node" ctr --address "$folder/containerd.sock" version
    daemon "$node" kubelet "$bin/kubelet" --config "$folder/kubelet.yaml" --kubeconfig "$home/kubeconfig" \
        --root-dir "$folder/kubelet" --cert-dir "$folder/pki" --node-ip "$address" --housekeeping-interval 60s
    daemon "$node" proxy "$bin/kube-proxy" --config "$folder/proxy.yaml"
}

start_control_plane() {
    local token certificate=$home/tls.crt key=$home/tls.key
    token=$(openssl rand -hex 16)
    openssl req -x509 -newkey rsa:2048 -nodes -days 30 -subj /O=system:masters/CN=admin \
        -addext "subjectAltName=IP:$api,IP:10.79.0.1" -keyout "$key" -out "$certificate" 2> /dev/null
    (umask 077 && echo "$token,admin,1,system:masters" > "$home/tokens" && cat > "$home/kubeconfig") <<END
apiVersion: v1
kind: Config
clusters: [{name: test, cluster: {server: "https://$api:6443", certificate-authority: $certificate}}]
users: [{name: admin, user: {token: "$token"}}]
contexts: [{name: test, context: {cluster: test, user: admin}}]
current-context: test
END
    start_host control
    for tool in kubectl helm; do
        cat > "$home/bin/$tool" <<END
#!/bin/sh
exec nsenter --target $(pid control) --net env -i HOME=$home KUBECONFIG=$home/kubeconfig $bin/$tool "\$@"
END
        chmod +x "$home/bin/$tool"
    done
    net control sh -c "ip link add lan type bridge; ip addr add $api/24 dev lan; ip link set lan up"
    daemon control etcd "$bin/etcd" --data-dir /run/etcd --heartbeat-interval 1000 --election-timeout 5000
    daemon control api "$bin/kube-apiserver" --etcd-servers http://127.0.0.1:2379 --bind-address $api --advertise-address $api \
        --tls-cert-file "$certificate" --tls-private-key-file "$key" --token-auth-file "$home/tokens" --authorization-mode RBAC \
        --service-account-key-file "$certificate" --service-account-signing-key-file "$key" --service-account-issuer https://test \
        --service-cluster-ip-range 10.79.0.0/22 --kubelet-preferred-address-types InternalIP --cert-dir "$home/control" \
        --kubelet-client-certificate "$certificate" --kubelet-client-key "$key"
    wait_for kubectl get --raw /readyz
    daemon control controllers "$bin/kube-controller-manager" --kubeconfig "$home/kubeconfig" --leader-elect=false --secure-port 0 \
        --root-ca-file "$certificate" --service-account-private-key-file "$key" --flex-volume-plugin-dir "$home/flex"
    daemon control scheduler "$bin/kube-scheduler" --kubeconfig "$home/kubeconfig" --leader-elect=false --secure-port 0
    printf '.:53 {\n bind %s\n kubernetes cluster.local {\n  kubeconfig %s test\n }\n}\n' $api "$home/kubeconfig" > "$home/Corefile"
    daemon control dns "$bin/coredns" -conf "$home/Corefile"
}

# Claims bind late, as they do to most clouds' volumes.
add_volumes() {
    cat <<END
apiVersion: storage.k8s.io/v1
kind: StorageClass
metadata: {name: local, annotations: {storageclass.kubernetes.io/is-default-class: "true"}}
provisioner: kubernetes.io/no-provisioner
volumeBindingMode: WaitForFirstConsumer
END
    for volume in volume-{1..40}; do
        mkdir -p "$home/volumes/$volume"
        cat <<END
---
apiVersion: v1
kind: PersistentVolume
metadata: {name: $volume}
spec:
  storageClassName: local
  capacity: {storage: 5Gi}
  accessModes: [ReadWriteOnce]
  local: {path: $home/volumes/$volume}
  nodeAffinity: {required: {nodeSelectorTerms: [{matchExpressions: [{key: kubernetes.io/hostname, operator: In, values: [n1]}]}]}}
END
    done
}

up() {
    [[ ! -e $home ]] || { echo "$home is there already; run $0 down" >&2; exit 1; }
    mkdir -p "$home"/{bin,pause}
    start_control_plane
    start_node 1
    start_node 2
    echo 'int pause(void); int main(void) { for (;;) pause(); }' | cc -x c -Os -static -o "$home/pause/pause" -
    load_image "$home/pause" '{"User": "65535", "Entrypoint": ["/pause"]}' pause:local
    add_volumes | kubectl create --filename=- > /dev/null
    wait_for kubectl wait --for=condition=Ready node/n1 node/n2 --timeout=1s
}

# SeaweedFS at port 8333, with the made-up keys writer and reader, whose secrets are writersecret and readersecret.
s3() {
    mkdir -p "$home/s3"
    cat > "$home/s3.json" <<END
{"identities": [
 {"name": "writer", "credentials": [{"accessKey": "writer", "secretKey": "writersecret"}], "actions": ["Admin", "Read", "Write", "List"]},
 {"name": "reader", "credentials": [{"accessKey": "reader", "secretKey": "readersecret"}], "actions": ["Read", "List"]}]}
END
    # It leaves sockets in /tmp, so it gets its own.
    daemon control s3 unshare --mount sh -c "mount -t tmpfs tmpfs /tmp && exec $bin/weed server -dir s3 -ip $api -ip.bind $api \
        -master.telemetry=false -master.volumeSizeLimitMB 64 -volume.max 40 -filer -s3 -s3.config s3.json"
    wait_for net control curl --silent --noproxy '*' http://$api:8333/
}

down() {
    for host in n1 n2 control; do stop_host "$host"; done
    for controller in "${controllers[@]}"; do
        [[ ! -d /sys/fs/cgroup/$controller/$group ]] || wait_for find "/sys/fs/cgroup/$controller/$group" -depth -type d -exec rmdir {} +
    done
    rm -rf "$home"
}

case ${1:-} in
    install) install ;;
    up | down | image | s3) unset {HTTP,HTTPS,ALL}_PROXY {http,https,all}_proxy && "$@" ;;
    # A node that is cut off runs on.
    cut) net control ip link set "v$2" nomaster ;;
    mend) net control ip link set "v$2" master lan ;;
    run) net control "${@:2}" ;;
    *) sed -n 2,4p "$0" && exit 2 ;;
esac
