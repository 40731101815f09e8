//! Writes on a thread of its own, so that the next block is made while the last is written.

use std::io::{self, Write};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::{Scope, ScopedJoinHandle};

/// Blocks that may wait to be written.
const QUEUE: usize = 8;

pub struct Writer<'scope> {
    full: SyncSender<Vec<u8>>,
    spent: Receiver<Vec<u8>>,
    thread: ScopedJoinHandle<'scope, io::Result<()>>,
}

impl<'scope> Writer<'scope> {
    pub fn start(scope: &'scope Scope<'scope, '_>, out: &'scope mut (dyn Write + Send)) -> Self {
        let ((full, to_write), (written, spent)) = (mpsc::sync_channel::<Vec<u8>>(QUEUE), mpsc::channel());
        let thread = scope.spawn(move || {
            for block in to_write {
                out.write_all(&block)?;
                let _ = written.send(block);
            }
            out.flush()
        });
        Self { full, spent, thread }
    }

    /// A buffer to fill, with whatever it held before.
    pub fn buffer(&self) -> Vec<u8> {
        self.spent.try_recv().unwrap_or_default()
    }

    /// False if writing has failed; [`Writer::finish`] says why.
    pub fn write(&self, block: Vec<u8>) -> bool {
        self.full.send(block).is_ok()
    }

    pub fn finish(self) -> io::Result<()> {
        drop(self.full);
        self.thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}
