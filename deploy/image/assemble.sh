#!/bin/sh
# Builds a static bartsel, and lays out all that the image holds. Run it from the repository's root.
# Usage: deploy/image/assemble.sh FOLDER [CARGO_PROFILE]
set -eu
root=$1

mkdir -p "$root/etc/ssl/certs" "$root/tmp" "$root/state"
cargo rustc --locked --profile "${2:-release}" --bin bartsel -- \
    -C target-feature=+crt-static -C strip=symbols --emit "link=$(realpath "$root")/bartsel"
# Object stores need the public certificate authorities.
cp /etc/ssl/certs/ca-certificates.crt "$root/etc/ssl/certs/"
cp docs/example.csv LICENSE-APACHE LICENSE-MIT "$root/"
chmod -R a+rX "$root"
# A new Docker volume takes its mode from here, and any user may run the image.
chmod 1777 "$root/tmp" "$root/state"
