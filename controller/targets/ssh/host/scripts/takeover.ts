/** Shell functions that take the clock from another daemon, and give it back. */
export const TAKEOVER = `
# The first record stands, since a second run would see the unit as the first one left it.
record_unit() {
  private_folder "$state/takeover"
  [ -f "$state/takeover/$1" ] || {
    was=$(systemctl show -p ActiveState,UnitFileState "$1")
    printf 'Version=1\\n%s\\n' "$was" | put "$state/takeover/$1"
    flush "$state/takeover"
  }
}

check_records() {
  for unit in $(taken_units); do
    case $(sed -n 's/^Version=//p' "$state/takeover/$unit") in
      1) ;;
      *) fail "$state/takeover/$unit is damaged, or has a later version: it needs a newer timefleet" ;;
    esac
  done
}

taken_units() {
  for record in "$state"/takeover/*.service; do [ ! -f "$record" ] || printf '%s\\n' "\${record##*/}"; done
}

# The mask keeps out what would start a disabled unit, such as chrony-wait.service. A unit file in /etc cannot have one.
silence_unit() {
  if grep -qx UnitFileState=enabled-runtime "$state/takeover/$1"; then scope=--runtime; else scope=--system; fi
  systemctl --quiet stop "$1"
  [ -L "$units/$1" ] && [ "$(readlink "$units/$1")" = /dev/null ] && return
  systemctl --quiet --no-reload "$scope" disable "$1" 2>/dev/null || fail "cannot disable $1"
  systemctl --quiet --no-reload mask "$1" 2>/dev/null || :
}

# drift_file CONFIG...: the path that the last driftfile line names.
drift_file() {
  cat "$@" 2>/dev/null | sed -n 's/^[[:space:]]*driftfile[[:space:]][[:space:]]*\\([^[:space:]]*\\).*/\\1/p' | tail -n 1
}
is_number() { printf '%s\\n' "$1" | grep -qxE '[-+]?[0-9]{1,6}(\\.[0-9]+)?'; }

# chronyd stores how fast the clock runs, and an error bound. ntpd stores only the correction, which has the
# opposite sign. The others leave their value in the kernel, where timefleetd finds it.
drift_of() {
  case $1 in
    chrony*)
      file=$(drift_file /etc/chrony.conf /etc/chrony/chrony.conf /etc/chrony/conf.d/*.conf /etc/chrony.d/*.conf)
      set -- "$file" /var/lib/chrony/chrony.drift /var/lib/chrony/drift
      kind=chrony ;;
    ntp.service | ntpd.service | ntpsec.service)
      file=$(drift_file /etc/ntp.conf /etc/ntpsec/ntp.conf /etc/ntpsec/ntp.d/*.conf)
      set -- "$file" /var/lib/ntpsec/ntp.drift /var/lib/ntp/ntp.drift /var/lib/ntp/drift
      kind=ntpd ;;
    *) return 0 ;;
  esac
  for file; do
    [ -f "$file" ] || continue
    read -r value bound _ <"$file" || :
    is_number "$value" || continue
    if [ $kind = ntpd ]; then
      case $value in -*) value=\${value#-} ;; *) value=-\${value#+} ;; esac
      bound=1.0
    fi
    is_number "$bound" || continue
    printf '%s %s\\n' "$value" "$bound"
    return 0
  done
}

# Comes after the stop, at which chronyd writes its file.
carry_drift() {
  for unit in $(taken_units); do
    drift=$(drift_of "$unit")
    [ -z "$drift" ] || printf '%s\\n' "$drift" | put "$state/drift"
  done
}

# A record goes only once its unit is back, and one that fails does not hold up the others.
give_back() {
  failed=
  for unit in $(taken_units); do
    record=$state/takeover/$unit ok=yes
    grep -q UnitFileState=masked "$record" || systemctl --quiet --no-reload unmask "$unit" || ok=
    case $(sed -n 's/^UnitFileState=//p' "$record") in
      enabled) systemctl --quiet --no-reload enable "$unit" 2>/dev/null || ok= ;;
      enabled-runtime) systemctl --quiet --no-reload --runtime enable "$unit" 2>/dev/null || ok= ;;
    esac
    systemctl daemon-reload || ok=
    if [ "$(systemctl show -p LoadState "$unit")" = LoadState=not-found ]; then rm -f "$record"; continue; fi
    if grep -qxE 'ActiveState=(active|activating|reloading)' "$record"; then systemctl start "$unit" || ok=; fi
    if [ "$ok" ]; then rm -f "$record"; printf '%s\\n' "$unit" || :; else failed="$failed $unit"; fi
  done
  [ -z "$failed" ] || fail "cannot bring back$failed"
}
`;
