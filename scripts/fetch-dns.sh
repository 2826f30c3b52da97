#!/usr/bin/env bash
# Downloads the channel statistics of Moser, Kim and Mansour (Physics of Fluids 11, 1999) from their authors.
set -euo pipefail

base=${NSCHANNEL_DNS_URL:-https://turbulence.oden.utexas.edu/data/MKM}
base=${base%/}
files='
f54c86e30a869798f140aa004c1e167cd13a6280e988d2794d72ca2be8b5fc82 chan180/profiles/chan180.means
61f282379b80192ac8eba087aabdc41e891e854926161db866ca23fbf9111608 chan180/profiles/chan180.reystress
211c6b8149cc7ef5cd20323716b47a45dd98cca55486a9554acfd4a7975d737a chan395/profiles/chan395.means
2344d3862b269a35450d2efe7139f3c7ed0a94362c19395dd79937718c0e2c15 chan395/profiles/chan395.reystress
878bc951794516b6136912f8f098cd6f2f96c4bbe7f21a8cea657ffb270d419d chan590/profiles/chan590.means
ce7d21d2003137d43bb1530a7eb766180b1e4ef517d4d09bf4372c57f2d96229 chan590/profiles/chan590.reystress
7a5565da1b80c96bef7341cf70221ba9f61d7f5e08b5fa03509feba545155aa3 chan180/profiles/chan180.velp
1eb611b691166111a6755cec973ff9fe624352024d3edff0c1f69d53135b7ed6 chan180/profiles/chan180.vortvar
be276933becfd548556af63736598e14c59a9be6ca499570c8e2efd8b584a9d3 chan180/profiles/chan180.skew
a529cc9110ab70e210005a8c3dd9a223549726d8d3ecc9a370b7105b3e8e9a9c chan180/profiles/chan180.flat
8ada6ec861830d9d032c323c93c78bd702d255c808864c2243abd6983213970f chan180/balances/chan180.kbal
48f2aa27a9866e89ce3a605d0f80153395d5dec06931ccddc41cf61279742196 chan180/spectra/chan180.xspec.19
ffd4b4cee3097aad6a881ce0ea078c2045230576a1e60b64e36bac3c1e21abdb chan180/spectra/chan180.zspec.19
'

usage() {
    cat <<'END'
usage: fetch-dns.sh [DIR]

Downloads the Moser-Kim-Mansour channel statistics into DIR and checks their sha256.
DIR defaults to $NSCHANNEL_DNS, or else ${XDG_DATA_HOME:-$HOME/.local/share}/nschannel/dns.
NSCHANNEL_DNS_URL replaces the authors' address with that of a mirror.
END
}

fail() {
    echo "error: $*" >&2
    exit 1
}

# has_sum FILE SHA256
has_sum() {
    [[ -f $1 && $("${sha256[@]}" <"$1") == "$2 "* ]]
}

case $#:${1:-} in
    1:-h | 1:--help) usage; exit ;;
    0: | 1:[!-]*) ;;
    *) usage >&2; exit 2 ;;
esac
dir=${1:-${NSCHANNEL_DNS:-${XDG_DATA_HOME:-$HOME/.local/share}/nschannel/dns}}

sha256=(sha256sum)
command -v sha256sum >/dev/null || sha256=(shasum -a 256)
for tool in curl "${sha256[0]}"; do
    command -v "$tool" >/dev/null || fail "$tool is not installed; install it and run this again"
done
mkdir -p -- "$dir" || fail "cannot create $dir; name another folder"

# A file gets its name only once it is whole and right.
partial=$dir/.download.$$
trap 'rm -f -- "$partial"' EXIT
trap 'exit 130' INT TERM HUP

total=0 fetched=0 missing=0
while read -r sum path; do
    [[ -n $path ]] || continue
    name=${path##*/}
    total=$((total + 1))
    has_sum "$dir/$name" "$sum" && continue

    status=0
    reason=$(curl --fail --silent --show-error --location --connect-timeout 10 --max-time 60 --max-filesize 1000000 \
        --output "$partial" --url "$base/$path" 2>&1) || status=$?
    case $status in
        0)
            if has_sum "$partial" "$sum"; then
                mv -- "$partial" "$dir/$name"
                fetched=$((fetched + 1))
                continue
            fi
            reason="wrong sha256, so it was not kept"
            ;;
        # No such proxy or host, no connection, a time-out, or no TLS: the other files would fail alike.
        5 | 6 | 7 | 28 | 35 | 60 | 77)
            fail "cannot reach $base (${reason%%$'\n'*}); run this script on a machine with internet access and" \
                "copy the files to $dir, or set NSCHANNEL_DNS_URL to a mirror"
            ;;
        23) fail "cannot write to $dir; name another folder" ;;
    esac
    [[ ! -f $dir/$name ]] || mv -- "$dir/$name" "$dir/.$name.unverified"
    echo "error: $base/$path: $reason" >&2
    missing=$((missing + 1))
done <<<"$files"

((missing == 0)) || fail "$missing of $total files are missing from $dir; try again, or set NSCHANNEL_DNS_URL to a mirror"
echo "$total DNS files are in $dir ($fetched downloaded)"
