# SPDX-License-Identifier: GPL-3.0-or-later
# shellcheck shell=bash
# What each job of ./run needs, and how to get it from apt or conda-forge.

# A row is: job | Debian's packages | conda-forge's. A job may have several rows, and "-"
# says that it cannot be done there.
packages='
build      | g++ cmake ninja-build pkg-config | cxx-compiler c-compiler cmake ninja pkg-config
build      | gnuradio gnuradio-dev libboost-dev | gnuradio-core libboost-devel
build      | libeigen3-dev libhwy-dev pybind11-dev python3-dev | eigen libhwy pybind11
build      | python3-numpy python3-soundfile python3-yaml | numpy pysoundfile pyyaml
build      | python3-matplotlib python3-tqdm | matplotlib-base tqdm
build      | python3-dateutil | python-dateutil
cpp        | libcppunit-dev | cppunit
python     | python3-pytest python3-pytest-xdist | pytest pytest-xdist
python     | python3-pytest-timeout python3-hypothesis | pytest-timeout hypothesis
python     | make iverilog verilator | make iverilog verilator
python     | | gnuradio-qtgui gnuradio-zeromq
synthesis  | yosys | yosys
grc        | gir1.2-gtk-3.0 | gnuradio-grc
screen     | xvfb xauth | -
git        | git | git
deb        | dpkg-dev file | -
clang      | clang | clangxx
neon       | g++-aarch64-linux-gnu qemu-user | -
debian13   | debootstrap | -
lint       | clang-format clang-tidy flake8 black mypy shellcheck | -
peers      | libliquid-dev libsoxr-dev libswresample-dev sox | liquid-dsp soxr ffmpeg sox
sound      | pulseaudio libasound2-plugins jackd2 | -
doxygen    | doxygen | doxygen
cost       | make verilator yosys | make verilator yosys
router     | nextpnr-ecp5 | -
'

fail() {
    echo "$*" >&2
    exit 1
}

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

conda_has() { compgen -G "$CONDA_PREFIX/conda-meta/$1-[0-9]*.json" >/dev/null; }

# Many shells start in a conda environment that has nothing to do with GNU Radio.
if [ -n "${CONDA_PREFIX:-}" ] && conda_has gnuradio-core; then
    manager=conda
elif command -v apt-get >/dev/null; then
    manager=apt
else
    manager=none
fi

# Prints the program that manages conda environments; an active one names its own.
conda_tool() {
    local tool
    for tool in "${MAMBA_EXE:-}" "${CONDA_EXE:-}" micromamba mamba conda; do
        if command -v "$tool"; then return; fi
    done
    return 1
}

from_conda_forge() {
    local tool
    tool=$(conda_tool) || fail "Found no micromamba, mamba or conda to run: $*"
    "$tool" "$1" --yes --quiet --override-channels --channel conda-forge "${@:2}" >&2
}

get_by_conda() {
    local package missing=()
    for package in "$@"; do
        conda_has "$package" || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    echo "Adding to $CONDA_PREFIX, from conda-forge: ${missing[*]}" >&2
    # GNU Radio's Qt sinks use Qt 5, and abort with the Qt 6 qwt that the solver prefers.
    if [[ " ${missing[*]} " == *" gnuradio-qtgui "* ]]; then missing+=('qwt=6.3.0=*_0'); fi
    from_conda_forge install --prefix "$CONDA_PREFIX" --freeze-installed "${missing[@]}"
    hash -r
}

# Prints the version that apt would install, if it has the package.
apt_offers() { LC_ALL=C apt-cache policy "$1" | awk '/Candidate: [0-9]/ { print $2 }'; }

# Stops before a long download that would be of no use.
require_version() {
    local offered
    offered=$(apt_offers "$1")
    dpkg --compare-versions "${offered:-0}" ge "$2" ||
        fail "gr-fracdelay needs $1 $2 or later, but apt offers ${offered:-none}." \
            'See "An older system" in docs/installing.md.'
}

apt_has() {
    [[ $(dpkg-query -W -f '${Status}' "$1" 2>/dev/null) == *"ok installed"* ]] ||
        { [ "$1" = libhwy-dev ] && pkg-config --atleast-version=1.0 libhwy 2>/dev/null; }
}

get_by_apt() {
    local package missing=()
    for package in "$@"; do
        apt_has "$package" || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    if [ -n "${CONDA_PREFIX:-}" ] && [[ " ${missing[*]} " == *" gnuradio "* ]]; then
        fail "The conda environment $CONDA_PREFIX has no GNU Radio. Add gnuradio-core and" \
            "gnuradio-grc to it, or deactivate it to use apt's."
    fi
    echo "Installing: ${missing[*]}" >&2
    mkdir -p "${root:?}/build"
    exec 9>"$root/build/apt.lock"
    flock 9 # apt fails, and does not wait, if another run is at it
    as_root apt-get update -qq >&2
    for package in "${missing[@]}"; do
        case $package in
        gnuradio-dev) require_version "$package" 3.10 ;;
        libhwy-dev) require_version "$package" 1.0 ;;
        esac
    done
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
    exec 9>&-
}

get_by_none() {
    echo "With neither apt nor a conda environment that has GNU Radio, see that you have" \
        "what Debian calls: $*" >&2
}

# need JOB...
need() {
    local job apt conda wanted=""
    while IFS='|' read -r job apt conda; do
        [[ -n $job && " $* " == *" ${job// /} "* ]] || continue
        if [ "$manager" != conda ]; then
            wanted+=$apt
        elif [ "$conda" = " -" ]; then
            fail "That is not set up for conda. Deactivate the environment; it takes Debian's$apt"
        else
            wanted+=$conda
        fi
    done <<<"$packages"
    # shellcheck disable=SC2086 # one word for each package
    [ -z "${wanted// /}" ] || "get_by_$manager" $wanted
}
