# shellcheck shell=bash
# Installs what is missing on this machine. run.sh and test.sh source it from the project's root.

fail() {
    echo "error: $*" >&2
    exit 1
}

as_root() {
    if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

# install_packages PACKAGE...: those of these Debian packages that are not there yet.
install_packages() {
    local missing=() package
    for package; do
        [[ $(dpkg-query --show --showformat='${Status}' "$package" 2>/dev/null) == *"ok installed" ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    command -v apt-get >/dev/null || fail "install your system's packages for: ${missing[*]}; see docs/cluster.md"
    echo "installing ${missing[*]}"
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq --yes --no-install-recommends "${missing[@]}" >/dev/null
}

has() {
    command -v "$1" >/dev/null
}

# An MPI or an HDF5 that is there already, from a module for example, is used as it is.
install_libraries() {
    local wanted=()
    has cc || wanted+=(build-essential)
    has curl || wanted+=(curl ca-certificates)
    has pkg-config || wanted+=(pkg-config)
    { has mpicc && has mpirun; } || wanted+=(libopenmpi-dev openmpi-bin)
    [[ -n ${HDF5_DIR:-} ]] || pkg-config --exists hdf5 2>/dev/null || wanted+=(libhdf5-dev)
    [[ -n ${LIBCLANG_PATH:-} ]] || ! has apt-get || wanted+=(libclang-dev)
    install_packages "${wanted[@]}"
}

# The library alone, whose package has the version in its name.
install_petsc() {
    if [[ -z ${PETSC_DIR:-} ]] && has apt-get && ! compgen -G '/usr/lib/*/libpetsc_real.so*' >/dev/null; then
        as_root apt-get update -qq
        install_packages "$(apt-cache search --names-only '^libpetsc-real3\.[0-9]+(t64)?$' | cut -d ' ' -f 1 | tail -n 1)"
    fi
}

rust_is_recent() {
    local needed
    needed=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
    has cargo && printf '%s\n' "$needed" "$(rustc --version | cut -d ' ' -f 2)" | sort --check=quiet --version-sort
}

install_rust() {
    rust_is_recent && return
    PATH=${CARGO_HOME:-$HOME/.cargo}/bin:$PATH
    has rustup || curl --proto '=https' --fail --silent --show-error https://sh.rustup.rs | sh -s -- -y --no-modify-path
    rust_is_recent && return
    rustup toolchain install stable
    export RUSTUP_TOOLCHAIN=stable
}

# Sets `python` to an interpreter that has the packages of scripts/requirements.txt.
install_python() {
    local venv=$PWD/target/venv
    python=$venv/bin/python
    cmp -s scripts/requirements.txt "$venv/requirements.txt" && return
    python3 -c 'import ensurepip' 2>/dev/null || install_packages python3-venv
    python3 -m venv "$venv"
    "$python" -m pip install --quiet --disable-pip-version-check --no-compile --requirement scripts/requirements.txt
    cp scripts/requirements.txt "$venv"
}

# Puts nschannel itself beside those packages. It shares what Cargo has compiled for the program.
install_package() {
    PATH=${python%/*}:$PATH "$python" -m pip install --quiet --disable-pip-version-check --no-build-isolation --no-deps .
}

install_libraries
install_rust
program=${CARGO_TARGET_DIR:-$PWD/target}/release/nschannel
export NSCHANNEL=$program
# A container has only root, which Open MPI otherwise refuses.
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
