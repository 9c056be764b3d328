# shellcheck shell=bash disable=SC2034
# What the scripts here share: where things are, how to build, and which Kubernetes to use.

ROOT=$(dirname "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")")
TARGET=$(realpath -m "${CARGO_TARGET_DIR:-$ROOT/target}")
export CARGO_TARGET_DIR=$TARGET
STATE=$(realpath -m "${SKERRY_CACHE:-/var/tmp/skerry-cache}")/e2e
VERSION=$(sed -n 's/^version = "\(.*\)"$/\1/p' "$ROOT/Cargo.toml")
LAB=$ROOT/e2e/lab/kube-lab
KIND_CLUSTER=skerry
# It must honour `If-None-Match: *` on PUT.
S3_PACKAGE=minio-server=2025.01.20.14.49.07
S3_SERVER=$STATE/${S3_PACKAGE/=/-}
# The status of a script when Kubernetes itself cannot start, which is no fault of Skerry's.
NO_KUBERNETES=69

export KIND_EXPERIMENTAL_PROVIDER=docker

profile=release
binaries=
context=
registry=
# Not empty if the test build with newer formats is needed too.
next=
# The processor to build for, as `uname -m` names it.
machine=$(uname -m)

log() { printf 'e2e: %s\n' "$*" >&2; }

die() {
  log "$*"
  exit 1
}

# Prints the comment at the top of the calling script.
usage() { sed -n '2,/^[^#]/s/^# \?//p' "$0"; }

docker_runs() { command -v docker >/dev/null && timeout 20 docker info &>/dev/null; }

need() {
  local program
  for program; do command -v "$program" >/dev/null || die "$program must be on PATH"; done
}

# shared_option NAME [VALUE]: takes an option that several scripts have. Each has one value.
shared_option() {
  case $1 in
    -h | --help) usage && exit 0 ;;
    --profile | --binaries | --context | --registry)
      [[ -n ${2:-} ]] || die "$1 needs a value"
      printf -v "${1#--}" %s "$2"
      ;;
    *) die "unknown argument $1; try --help" ;;
  esac
}

# build BINARY...: with --workspace, since any other selection rebuilds dependencies with other features.
build() {
  local targets=("${@/#/--bin=}")
  # A test target brings in the features of dev-dependencies, so that `cargo test` has built everything already.
  if [[ $profile == dev ]]; then targets+=(--test=e2e); fi
  if is_foreign; then
    check_cross_tools
    local linker=CARGO_TARGET_${machine^^}_UNKNOWN_LINUX_GNU_LINKER
    targets=("${@/#/--bin=}" --target "$machine-unknown-linux-gnu")
    local -x "$linker=${!linker:-$(tool gcc)}"
  fi
  # From the root, where Cargo finds .cargo/config.toml.
  (cd "$ROOT" && cargo build --locked --workspace --profile "$profile" ${features:+--features "$features"} "${targets[@]}")
}

built() {
  local folder=$TARGET
  if is_foreign; then folder+=/$machine-unknown-linux-gnu; fi
  if [[ $profile == dev ]]; then echo "$folder/debug"; else echo "$folder/$profile"; fi
}

# choose_arch amd64|arm64
choose_arch() {
  case $1 in
    amd64) machine=x86_64 ;;
    arm64) machine=aarch64 ;;
    *) die "the architecture must be amd64 or arm64, and is [$1]" ;;
  esac
}

is_foreign() { [[ $machine != "$(uname -m)" ]]; }

# tool NAME: the name of gcc, strip or the like for `machine`.
tool() { if is_foreign; then echo "$machine-linux-gnu-$1"; else echo "$1"; fi; }

check_cross_tools() {
  local triple=$machine-unknown-linux-gnu
  command -v "$(tool gcc)" >/dev/null || die "$(tool gcc) must be on PATH; Debian has it in crossbuild-essential-ARCH"
  [[ -d $("${RUSTC:-rustc}" --print target-libdir --target "$triple") ]] || die "run: rustup target add $triple"
}

# A release keeps its symbols, for backtraces. In a dev build they would double the time that loading takes.
strip_program() { if [[ $profile == dev ]]; then "$(tool strip)" "$1"; else "$(tool strip)" --strip-debug "$1"; fi; }

lab_runs() { "$LAB" exec true &>/dev/null; }

kind_runs() { command -v kind >/dev/null && docker_runs && kind get clusters 2>/dev/null | grep -qx $KIND_CLUSTER; }

# Sets `platform` and points KUBECONFIG at a file that knows only that one cluster.
start_kubernetes() {
  mkdir -p "$STATE"
  export KUBECONFIG
  if [[ -n $context ]]; then
    platform=named
    need kubectl helm
    [[ -n $registry ]] || die "--context needs --registry, from which that cluster can pull both images"
    local config
    config=$(kubectl config view --minify --flatten --context "$context")
    KUBECONFIG=$(mktemp)
    trap 'rm -f "$KUBECONFIG"' EXIT
    echo "$config" >"$KUBECONFIG"
  elif [[ -n $registry ]]; then
    die "--registry needs --context"
  elif ! lab_runs && docker_runs; then
    platform=kind
    need kind kubectl helm
    KUBECONFIG=$STATE/kind.kubeconfig
    if kind_runs; then
      kind export kubeconfig --name $KIND_CLUSTER
    else
      kind create cluster --name $KIND_CLUSTER --config "$ROOT/e2e/kind.yaml" --wait 3m || no_kubernetes
    fi
  else
    platform=lab
    lab_runs || "$LAB" up || no_kubernetes
    eval "$("$LAB" env)"
  fi
}

no_kubernetes() {
  log "Kubernetes ($platform) cannot start on this machine"
  exit $NO_KUBERNETES
}

install_s3_server() {
  [[ ! -x $S3_SERVER/bin/minio ]] || return 0
  need micromamba
  log "installing $S3_PACKAGE"
  MAMBA_ROOT_PREFIX=$STATE/mamba micromamba create -q -y -p "$S3_SERVER" -c conda-forge "$S3_PACKAGE" >/dev/null
}

# Builds the images, unless a registry has them.
make_images() {
  [[ -n $registry ]] || "$ROOT/e2e/images" --profile "$profile" ${binaries:+--binaries "$binaries"} ${next:+--next}
}

# Hands the images to Kubernetes, and writes the chart's values for them to $STATE/values.yaml.
load_images() {
  local archive checksum=pulled
  for archive in "$TARGET"/images/skerry{,-operator}.tar ${next:+"$TARGET/images/skerry-next.tar"}; do
    case $platform in
      kind) kind load image-archive --name $KIND_CLUSTER "$archive" ;;
      lab) "$LAB" load "$archive" ;;
    esac
  done
  # The tag stays the same, so it takes an annotation to replace a running operator with a new build.
  [[ $platform == named ]] || checksum=$(cksum <"$TARGET/images/skerry-operator.tar")
  cat >"$STATE/values.yaml" <<VALUES
image: {repository: "${registry:+$registry/}skerry-operator", tag: "$VERSION"}
nodeImage: "${registry:+$registry/}skerry:$VERSION"
podAnnotations: {skerry.dev/build: "$checksum"}
VALUES
}
