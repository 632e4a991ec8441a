//! Streams an uploaded show to the disk, and checks it whole before it replaces anything.

use std::io::{self, Write};
use std::thread;

use futures_util::{Stream, StreamExt};
use tokio::sync::{Mutex, MutexGuard, mpsc, oneshot};

use super::fseq::Reader;
use super::shows::Draft;
use crate::engine::playing::Placement;

#[derive(Debug, thiserror::Error)]
pub enum NotUploaded {
    #[error("another show is being uploaded: try again when it is done")]
    Busy,
    #[error("the upload broke off, and nothing was changed: {0}")]
    BrokeOff(String),
    #[error("the file cannot be played, so nothing was changed: {0}")]
    Unplayable(String),
    #[error("the show cannot be saved, and nothing was changed: {0}")]
    NotSaved(#[from] io::Error),
}

pub struct Upload {
    pub draft: Draft,
    /// The universes that the show may fill. Those that it does not reach are dropped.
    pub placement: Placement,
    /// The length that the client has announced.
    pub length: Option<u64>,
    /// Check the file, and keep nothing.
    pub dry_run: bool,
}

/// The right to upload. One show is uploaded at a time.
pub struct UploadTurn {
    _held: MutexGuard<'static, ()>,
}

impl UploadTurn {
    pub fn take() -> Result<Self, NotUploaded> {
        static ONE_AT_A_TIME: Mutex<()> = Mutex::const_new(());
        Ok(Self { _held: ONE_AT_A_TIME.try_lock().or(Err(NotUploaded::Busy))? })
    }
}

impl Upload {
    /// The work has a thread of its own, since it may take minutes and must not hold up a save.
    pub async fn receive<B: AsRef<[u8]> + Send + 'static>(
        self,
        turn: UploadTurn,
        body: impl Stream<Item = Result<B, String>>,
    ) -> Result<(), NotUploaded> {
        let (chunks, received) = mpsc::channel(4);
        let (done, outcome) = oneshot::channel();
        thread::Builder::new().name("upload".into()).spawn(move || {
            let result = self.store(received, || !done.is_closed());
            drop(turn);
            drop(done.send(result));
        })?;
        let mut body = std::pin::pin!(body);
        loop {
            let chunk = body.next().await.transpose().map_err(NotUploaded::BrokeOff)?;
            let is_end = chunk.is_none();
            if chunks.send(chunk).await.is_err() || is_end {
                break;
            }
        }
        outcome.await.map_err(io::Error::other)?
    }

    /// The last chunk is `None`. Without it, the client has gone.
    fn store(
        mut self,
        mut chunks: mpsc::Receiver<Option<impl AsRef<[u8]>>>,
        is_wanted: impl Fn() -> bool,
    ) -> Result<(), NotUploaded> {
        let gone = || NotUploaded::BrokeOff("its sender has gone".to_owned());
        let mut file = self.draft.create()?;
        let announced = self.length.unwrap_or(0);
        self.draft.check_room(announced, announced)?;
        let mut length = 0;
        while let Some(chunk) = chunks.blocking_recv().ok_or_else(gone)? {
            let more = chunk.as_ref().len() as u64;
            length += more;
            self.draft.check_room(length, more)?;
            file.write_all(chunk.as_ref())?;
        }
        file.sync_all()?;
        let mut reader = Reader::open(&file).map_err(NotUploaded::Unplayable)?;
        reader.check(&is_wanted).map_err(NotUploaded::Unplayable)?;
        if !is_wanted() {
            return Err(gone());
        }
        if !self.dry_run {
            let Placement { universes, slots } = &mut self.placement;
            universes.truncate(reader.header.channels().div_ceil(*slots));
            self.draft.set_placement(&self.placement)?;
            self.draft.put_in_place()?;
        }
        Ok(())
    }
}
