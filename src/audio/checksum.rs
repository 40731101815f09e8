//! The SHA-256 of an input: of a file at once, and of a pipe as it is read.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use sha2::{Digest, Sha256};

use super::decoder::Bytes;
use crate::text;

/// The SHA-256 of a whole file, which is left at its start.
pub fn hash(file: &mut File) -> io::Result<String> {
    let (mut hasher, mut block) = (Sha256::new(), vec![0; 1 << 16]);
    loop {
        match file.read(&mut block)? {
            0 => return file.rewind().map(|()| text::hex(&hasher.finalize())),
            count => hasher.update(&block[..count]),
        }
    }
}

/// A pipe that hashes what is read from it. Clones share the pipe, so one can finish what a decoder left unread.
#[derive(Clone)]
pub struct HashedPipe(Arc<Mutex<State>>);

struct State {
    pipe: Bytes,
    hasher: Sha256,
    /// A terminal or a FIFO can give more after its end, which is no part of this input.
    has_ended: bool,
}

impl HashedPipe {
    pub fn new(pipe: Bytes) -> Self {
        Self(Arc::new(Mutex::new(State { pipe, hasher: Sha256::new(), has_ended: false })))
    }

    /// Waits for the end of the pipe, and gives the hash of all that came through it.
    pub fn finish(&mut self) -> io::Result<String> {
        io::copy(self, &mut io::sink())?;
        Ok(text::hex(&self.state().hasher.clone().finalize()))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Read for HashedPipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut state = self.state();
        if state.has_ended || buffer.is_empty() {
            return Ok(0);
        }
        let count = state.pipe.read(buffer)?;
        state.hasher.update(&buffer[..count]);
        state.has_ended = count == 0;
        Ok(count)
    }
}
