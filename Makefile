PREFIX ?= $(if $(filter 0,$(shell id -u)),/usr/local,$(HOME)/.local)
SEATONE = $(or $(CARGO_TARGET_DIR),target)/release/seatone

# What each job needs, as PROGRAM:PACKAGE with Debian's package names.
BUILD_NEEDS = cc:build-essential $(if $(filter Linux,$(shell uname)),pkg-config:pkg-config alsa.pc:libasound2-dev)
TEST_NEEDS = sox:sox ffmpeg:ffmpeg multimon-ng:multimon-ng minimodem:minimodem espeak-ng:espeak-ng \
	pulseaudio:pulseaudio parec:pulseaudio-utils rigctld:libhamlib-utils script:bsdutils \
	chromium:chromium pdftotext:poppler-utils pip3:python3-pip
BENCH_NEEDS = sox:sox ffmpeg:ffmpeg hyperfine:hyperfine /usr/bin/time:time python3:python3

# Installs the packages of those that are missing, and never removes one.
define need
@command -v cargo >/dev/null || { echo "Rust is missing: install it with rustup, then run make again." >&2; exit 2; }; \
missing=; \
for need in $(1); do \
	case $$need in \
		*.pc:*) pkg-config --exists "$${need%%.pc:*}" ;; \
		*) command -v "$${need%%:*}" ;; \
	esac >/dev/null 2>&1 || missing="$$missing $${need##*:}"; \
done; \
[ -n "$$missing" ] || exit 0; \
sudo=; [ "$$(id -u)" = 0 ] || sudo=sudo; \
if ! command -v apt-get >/dev/null || ! command -v $${sudo:-sh} >/dev/null; then \
	echo "Install these packages (Debian's names), then run make again:$$missing" >&2; exit 2; \
fi; \
echo "Installing missing packages:$$missing"; \
$$sudo apt-get update -qq; \
$$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-remove --no-install-recommends $$missing
endef

.PHONY: run build test accuracy bench install packages

run: build
	@mkdir -p out
	$(SEATONE) render two-tone -o out/two-tone.wav --force

build:
	$(call need,$(BUILD_NEEDS))
	cargo build --release --locked

packages:
	$(call need,$(BUILD_NEEDS) $(TEST_NEEDS))
# Debian has no package of this NMEA parser.
	$(if $(TEST_NEEDS),@PYTHONPATH=target/python python3 -c 'import pynmeagps' 2>/dev/null \
		|| pip3 install --quiet --target target/python pynmeagps==1.1.8)

test: packages
	cargo test --locked

accuracy: packages
	SEATONE_TRIALS=12000 cargo test --locked --test suite no_wrong_verdict_and_honest_intervals -- --nocapture
	SEATONE_CALLS=200 cargo test --locked --test suite decode_rate_against_noise -- --nocapture
	SEATONE_WORDS=600 cargo test --locked --test suite morse_errors_against_noise -- --nocapture
	SEATONE_BURSTS=3000 SEATONE_SEED=500000 cargo test --locked --test suite imperfect_beacons -- --nocapture
	SEATONE_DEVICES=20000 SEATONE_SEED=4000000 cargo test --locked --test suite no_wrong_verdict_on_imperfect_devices -- --nocapture

bench: build
	$(call need,$(BENCH_NEEDS))
	python3 benches/commands.py $(SEATONE)

install: build
	install -d "$(DESTDIR)$(PREFIX)/bin"
	install $(SEATONE) "$(DESTDIR)$(PREFIX)/bin/"
	$(SEATONE) manual "$(DESTDIR)$(PREFIX)/share"
