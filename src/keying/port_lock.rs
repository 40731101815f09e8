//! Takes a serial port without opening it, since opening raises RTS and DTR under whoever is using it.

use std::fs::File;
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use rustix::fs::{Mode, OFlags};

/// Held for as long as it lives.
pub struct PortLock {
    _file: File,
}

/// Fails with [`io::ErrorKind::WouldBlock`] if the port is taken.
pub fn take(port: &Path) -> io::Result<PortLock> {
    let device = port.metadata()?;
    // One name for every user and every link to the port, so not in a folder that the environment chooses.
    let name = format!("/tmp/.seatone-port-{:x}.lock", device.rdev());
    let flags = OFlags::RDONLY | OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::CLOEXEC;
    let open = |create: OFlags| rustix::fs::open(&name, flags | create, Mode::from_raw_mode(0o444));
    // Another user's file may be opened, but not with the flag that creates it.
    let file = open(OFlags::empty()).or_else(|_| open(OFlags::CREATE)).map(File::from).map_err(|cause| {
        io::Error::new(io::ErrorKind::ResourceBusy, format!("its lock {name} cannot be opened ({cause})"))
    })?;
    // Whatever the umask is, other users must be able to open it.
    let _ = rustix::fs::fchmod(&file, Mode::from_raw_mode(0o444));
    file.try_lock()?;
    // Other programs lock the port itself, as does a watchdog that outlives its player. Linux lists those locks.
    let (major, minor) = (rustix::fs::major(device.dev() as _), rustix::fs::minor(device.dev() as _));
    let listed = format!(" {major:02x}:{minor:02x}:{} ", device.ino());
    match std::fs::read_to_string("/proc/locks").is_ok_and(|locks| locks.contains(&listed)) {
        true => Err(io::ErrorKind::WouldBlock.into()),
        false => Ok(PortLock { _file: file }),
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    fn is_taken(port: &Path) -> bool {
        take(port).is_err_and(|error| error.kind() == io::ErrorKind::WouldBlock)
    }

    #[test]
    fn a_port_is_taken_under_any_name_and_by_another_programs_lock() {
        let (folder, port) = (tempfile::tempdir().unwrap(), Path::new("/dev/full"));
        let link = folder.path().join("by-id");
        std::os::unix::fs::symlink(port, &link).unwrap();
        let first = take(port).unwrap();
        assert!(is_taken(&link));
        drop(first);

        let other = File::create(folder.path().join("port")).unwrap();
        assert!(!is_taken(&folder.path().join("port")));
        other.lock().unwrap();
        assert!(is_taken(&folder.path().join("port")));
    }
}
