PREFIX ?= $(if $(filter 0,$(shell id -u)),/usr/local,$(HOME)/.local)
SEATONE = $(or $(CARGO_TARGET_DIR),target)/release/seatone

# What each job needs, as PROGRAM:PACKAGE with Debian's package names.
BUILD_NEEDS = cc:build-essential $(if $(filter Linux,$(shell uname)),pkg-config:pkg-config alsa.pc:libasound2-dev)
TEST_NEEDS = sox:sox ffmpeg:ffmpeg multimon-ng:multimon-ng minimodem:minimodem espeak-ng:espeak-ng \
	pulseaudio:pulseaudio parec:pulseaudio-utils rigctld:libhamlib-utils script:bsdutils \
	chromium:chromium pdftotext:poppler-utils pip3:python3-pip
BENCH_NEEDS = sox:sox hyperfine:hyperfine /usr/bin/time:time python3:python3
CROSS_NEEDS = x86_64-w64-mingw32-gcc:gcc-mingw-w64-x86-64-win32 wine:wine /usr/lib/wine/wine64:wine64 \
	aarch64-linux-gnu-gcc:gcc-aarch64-linux-gnu /usr/aarch64-linux-gnu/lib/libc.so:libc6-dev-arm64-cross \
	qemu-aarch64:qemu-user pulseaudio:pulseaudio ffmpeg:ffmpeg python3:python3
DIST_NEEDS = dpkg-deb:dpkg readelf:binutils python3:python3
# Where rustup has no targets to give. These are Debian 12's names.
SOURCE_NEEDS = /usr/bin/rustc:rustc-web /usr/lib/rustlib/src/rust/library:rust-web-src

# Installs the packages of those that are missing, and never removes one.
define need
@command -v cargo >/dev/null || { echo "Rust is missing: install it with rustup, then run make again." >&2; exit 2; }; \
missing=; \
for need in $(1); do \
	case $$need in \
		*.pc:*) pkg-config --exists "$${need%%.pc:*}" ;; \
		/*) [ -e "$${need%%:*}" ] ;; \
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

.PHONY: run build test accuracy bench fuzz cross dist install packages rust-source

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
	SEATONE_BURSTS=1500 SEATONE_SEED=500000 cargo test --locked --test suite imperfect_beacons -- --nocapture
	SEATONE_DEVICES=20000 SEATONE_SEED=4000000 cargo test --locked --test suite no_wrong_verdict_on_imperfect_devices -- --nocapture

bench: build
	$(call need,$(BENCH_NEEDS))
	python3 benches/commands.py $(SEATONE)

fuzz:
	$(call need,c++:g++ python3:python3)
	cargo fuzz --version || cargo install --locked cargo-fuzz
	python3 fuzz/run.py 600

cross: build
	$(call need,$(CROSS_NEEDS))
	python3 packaging/cross.py $(SEATONE) $(SYSTEM)

rust-source:
	$(call need,$(SOURCE_NEEDS))

dist: build
	$(call need,$(DIST_NEEDS))
	python3 packaging/dist.py $(SEATONE)

install: build
	install -d "$(DESTDIR)$(PREFIX)/bin"
	install $(SEATONE) "$(DESTDIR)$(PREFIX)/bin/"
	$(SEATONE) manual "$(DESTDIR)$(PREFIX)/share"
