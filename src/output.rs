//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use tempfile::NamedTempFile;

use crate::error::{Error, Result, invalid};

/// What to do when the file to be written exists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Existing {
    Keep,
    Replace,
}

impl Existing {
    pub fn replace_if(force: bool) -> Self {
        if force { Self::Replace } else { Self::Keep }
    }
}

static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Removes every temporary file, for a process that is about to die without unwinding.
pub fn discard_unfinished() {
    for path in UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner).drain(..) {
        let _ = fs::remove_file(path);
    }
}

enum Target {
    Temporary(NamedTempFile),
    /// A pipe or device such as /dev/null, which a rename would destroy.
    Special(File),
}

/// A file under construction. Dropped before [`NewFile::commit`], it leaves nothing behind.
pub struct NewFile {
    path: PathBuf,
    existing: Existing,
    target: Target,
}

impl NewFile {
    pub fn create(path: &Path, existing: Existing) -> Result<Self> {
        // Following a link keeps it a link.
        let path = if path.is_symlink() { fs::canonicalize(path).unwrap_or(path.into()) } else { path.into() };
        let target = match fs::metadata(&path) {
            Ok(found) if found.is_dir() => invalid!("{} is a folder; name a file in it", path.display()),
            Ok(found) if !found.is_file() => {
                Target::Special(File::options().write(true).open(&path).map_err(Error::writing(&path))?)
            }
            Ok(_) if existing == Existing::Keep => return Err(exists(&path)),
            found => {
                let file = temporary_beside(&path).map_err(Error::writing(&path))?;
                if let Ok(old) = found {
                    let _ = file.as_file().set_permissions(old.permissions());
                }
                let mut unfinished = UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner);
                unfinished.retain(|path| path.exists());
                unfinished.push(file.path().into());
                Target::Temporary(file)
            }
        };
        Ok(Self { path, existing, target })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn file(&mut self) -> &mut File {
        match &mut self.target {
            Target::Temporary(file) => file.as_file_mut(),
            Target::Special(file) => file,
        }
    }

    /// Gives the file its name.
    pub fn commit(self) -> Result<()> {
        let Target::Temporary(file) = self.target else { return Ok(()) };
        let renamed = match self.existing {
            Existing::Replace => file.persist(&self.path),
            Existing::Keep => file.persist_noclobber(&self.path),
        };
        match renamed {
            Ok(_) => Ok(()),
            Err(failure) if failure.error.kind() == io::ErrorKind::AlreadyExists => Err(exists(&self.path)),
            Err(failure) => Err(Error::writing(&self.path)(failure.error)),
        }
    }

    pub fn fill(&mut self, bytes: &[u8]) -> Result<()> {
        let written = self.file().write_all(bytes);
        written.map_err(Error::writing(&self.path))
    }

    pub fn commit_with(mut self, bytes: &[u8]) -> Result<()> {
        self.fill(bytes)?;
        self.commit()
    }
}

/// What a file is, whatever it is called. A file that standard input comes from counts too.
fn identity(path: &Path) -> PathBuf {
    let path = if path == "-" { Path::new("/dev/stdin") } else { path };
    // From the nearest folder that exists, since `new/../a.wav` will be `a.wav` once `new` has been made.
    let mut known = PathBuf::from(".");
    for part in path.components() {
        let next = known.join(part);
        known = match fs::canonicalize(&next) {
            Ok(real) => real,
            Err(_) if part == Component::ParentDir => known.parent().unwrap_or(&known).into(),
            Err(_) => next,
        };
    }
    known
}

/// Not even --force lets a command write over a file that it reads, or write one twice.
pub fn keep_apart(written: &[PathBuf], others: &[PathBuf]) -> Result<()> {
    let mut taken: Vec<PathBuf> = others.iter().map(|path| identity(path)).collect();
    for path in written.iter().filter(|&path| path != Path::new("-")) {
        if taken.contains(&identity(path)) {
            invalid!(
                "{} is in use by this command, and the output needs a file of its own; choose another name",
                path.display()
            );
        }
        taken.push(identity(path));
    }
    Ok(())
}

/// A warning, if a file's name ends in none of the `endings` of what it `holds`.
pub fn misnamed(path: &Path, holds: &str, endings: &[&str]) -> Option<String> {
    let own = path.extension()?;
    let is_right = endings.iter().any(|ending| own.eq_ignore_ascii_case(ending));
    (!is_right).then(|| format!("{} holds {holds}, whatever its name says; call it .{}", path.display(), endings[0]))
}

fn exists(path: &Path) -> Error {
    Error::Invalid(format!("{} exists; add --force to replace it, or choose another name", path.display()))
}

fn temporary_beside(path: &Path) -> io::Result<NamedTempFile> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // Opened by hand for the usual permissions, and for errors that do not name the temporary file.
    tempfile::Builder::new()
        .prefix(".seatone-")
        .suffix(".part")
        .make_in(folder, |name| File::options().read(true).write(true).create_new(true).open(name))
}
