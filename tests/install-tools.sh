#!/bin/sh
# Installs the programs that the tests drive, where they are missing. Tests whose program is still
# missing afterwards are skipped with a reason; where CI=true they fail.
set -u
PATH="$PATH:/usr/sbin"

has() {
    for name in "$@"; do command -v "$name" >/dev/null && return 0; done
    return 1
}

missing=""
has chromium-headless-shell chromium chromium-browser google-chrome "${FLAGFALL_TEST_BROWSER:-chromium}" ||
    missing="$missing chromium"
has redis-server || missing="$missing redis-server"
has nginx || missing="$missing nginx-light"
[ -z "$missing" ] && exit 0

if [ "$(id -u)" = 0 ]; then root=""; elif sudo -n true 2>/dev/null; then root="sudo"; else root="none"; fi
if has apt-get && [ "$root" != none ]; then
    echo "Installing:$missing"
    $root apt-get update -qq
    # Where there is a headless build, it is smaller and quicker.
    if apt-cache show chromium-headless-shell >/dev/null 2>&1; then
        missing=$(echo "$missing" | sed 's/chromium/chromium-headless-shell/')
    fi
    $root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing >/dev/null
else
    echo "Some tests will be skipped. To run them, install:$missing"
fi
exit 0
