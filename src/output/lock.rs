//! The lock on a run's folder, and the request that it stop. Both are files, so they need nothing of the launcher.
//!
//! The system drops the lock when the process ends, however it ends. Some file systems lock for one machine only, so
//! the lock's file also names its holder and counts beats, which a run on another machine can see.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, mpsc};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use super::atomic::refresh_folder;
use crate::error::{Error, Result};
use crate::parallel::signals;
use crate::text;

const LOCK: &str = ".lock";
const STOP: &str = "stop.request";
/// The time between looks for a request.
const LOOK: Duration = Duration::from_millis(100);
/// The looks between beats, and those without a beat after which a holder is dead.
const BEAT: u64 = 10;
const SILENCE: u64 = 8 * BEAT;

/// Read once, since a machine may be renamed under a run.
static MACHINE: LazyLock<String> = LazyLock::new(|| rustix::system::uname().nodename().to_string_lossy().into_owned());

/// What the lock's file says: `machine process beats`.
#[derive(PartialEq)]
struct Holder(String);

impl Holder {
    fn of(folder: &Path) -> Option<Self> {
        fs::read_to_string(folder.join(LOCK)).ok().filter(|line| !line.is_empty()).map(Self)
    }

    fn machine(&self) -> &str {
        self.0.split_whitespace().next().unwrap_or_default()
    }

    fn process(&self) -> &str {
        self.0.split_whitespace().nth(1).unwrap_or_default()
    }

    fn is_here(&self) -> bool {
        self.machine() == *MACHINE
    }

    fn still_beats(&self, folder: &Path) -> bool {
        let look = |_| {
            thread::sleep(LOOK);
            Self::of(folder)
        };
        (0..SILENCE).map(look).find(|now| now.as_ref() != Some(self)).is_some_and(|now| now.is_some())
    }
}

fn beat(lock: &File, count: u64) -> io::Result<()> {
    lock.write_all_at(format!("{} {} {count:020}\n", *MACHINE, std::process::id()).as_bytes(), 0)
}

/// A run that was frozen for long is taken for dead, and may wake to find another in its folder. It must write no more.
fn exit_if_displaced(folder: &Path) {
    let is_another =
        |holder: &Holder| holder.process().parse().is_ok_and(|id: u32| !holder.is_here() || id != std::process::id());
    if let Some(holder) = Holder::of(folder).filter(is_another) {
        let (machine, folder) = (holder.machine(), folder.display());
        let _ = writeln!(io::stderr(), "error: another run, on {machine}, has taken over {folder}; this one ends");
        std::process::exit(1);
    }
}

/// Looks for a request to stop, and beats, until `ended` loses its sender.
fn watch(folder: &Path, lock: &File, requested: &AtomicBool, ended: &mpsc::Receiver<()>) {
    for look in (1..).take_while(|_| ended.recv_timeout(LOOK) == Err(mpsc::RecvTimeoutError::Timeout)) {
        refresh_folder(folder);
        exit_if_displaced(folder);
        requested.fetch_or(folder.join(STOP).exists(), Ordering::Relaxed);
        if look % BEAT == 0 {
            let _ = beat(lock, look).and_then(|()| lock.sync_data());
        }
    }
}

/// Asks the run in a folder to stop, and returns whether there seems to be one.
pub fn request_stop(folder: &Path) -> Result<bool> {
    if !folder.join(LOCK).exists() {
        let message =
            format!("{} is not the output folder of a run; give the one that its first line names", folder.display());
        return Err(Error::input(message));
    }
    let cannot = |error| Error::input(format!("cannot write to {}: {error}", folder.display()));
    fs::write(folder.join(STOP), "").map_err(cannot)?;
    Ok(Holder::of(folder).is_some_and(|holder| !holder.is_here() || Path::new("/proc").join(holder.process()).exists()))
}

pub struct FolderLock {
    folder: PathBuf,
    lock: Arc<File>,
    requested: Arc<AtomicBool>,
    /// The watcher ends when the sender is dropped.
    watcher: Option<(mpsc::Sender<()>, JoinHandle<()>)>,
}

/// The inner error says that another run has the folder, and the outer one that it cannot be written.
fn lock(folder: &Path) -> io::Result<Result<File>> {
    let in_use = |place: &str| {
        Error::input(format!(
            "another run{place} is using {}; wait for it, or choose another --output",
            folder.display()
        ))
    };
    fs::create_dir_all(folder)?;
    let open = || -> io::Result<Option<File>> {
        let file = File::options().create(true).truncate(false).write(true).open(folder.join(LOCK))?;
        match file.try_lock() {
            Ok(()) => (),
            Err(TryLockError::WouldBlock) => return Ok(None),
            Err(TryLockError::Error(error)) => {
                text::warn(format!("cannot lock {} ({error}); start no other run in it", folder.display()))
            }
        }
        Ok(Some(file))
    };
    let mut file = open()?;
    if let Some(holder) = Holder::of(folder).filter(|holder| !holder.is_here()) {
        if holder.still_beats(folder) {
            return Ok(Err(in_use(&format!(", on {},", holder.machine()))));
        }
        // NFSv3 keeps the lock of a machine that has died, but only on that file.
        if file.is_none() && Holder::of(folder) == Some(holder) {
            fs::remove_file(folder.join(LOCK))?;
        }
        file = if file.is_none() { open()? } else { file };
    }
    Ok(file.ok_or_else(|| in_use("")))
}

impl FolderLock {
    /// Creates the folder if need be, and makes sure that it can be written and that no other run has it.
    pub fn new(folder: &Path) -> Result<Self> {
        Self::take(folder).unwrap_or_else(|error| {
            let folder = folder.display();
            Err(match error.kind() {
                io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => {
                    Error::other(format!("cannot write to the output folder {folder}: the disk is full"))
                }
                _ => Error::input(format!(
                    "cannot write to the output folder {folder}: {error}; choose another with --output"
                )),
            })
        })
    }

    fn take(folder: &Path) -> io::Result<Result<Self>> {
        let lock = match lock(folder)? {
            Ok(lock) => Arc::new(lock),
            Err(in_use) => return Ok(Err(in_use)),
        };
        // Replacing any request that is there proves that the folder can be written, and leaves none that is stale.
        fs::write(folder.join(STOP), "").and_then(|()| fs::remove_file(folder.join(STOP)))?;
        lock.set_len(0)?;
        beat(&lock, 0)?;

        let mut held = Self { folder: folder.to_owned(), lock, requested: Arc::default(), watcher: None };
        let ((alive, ended), lock, requested) = (mpsc::channel(), held.lock.clone(), held.requested.clone());
        let folder = folder.to_owned();
        let watch = move || watch(&folder, &lock, &requested, &ended);
        held.watcher = Some((alive, signals::blocked(|| thread::Builder::new().stack_size(1 << 18).spawn(watch))?));
        Ok(Ok(held))
    }

    pub fn stop_is_requested(&self) -> bool {
        self.requested.load(Ordering::Relaxed)
    }
}

impl Drop for FolderLock {
    fn drop(&mut self) {
        if let Some((alive, watcher)) = self.watcher.take() {
            drop(alive);
            let _ = watcher.join();
        }
        let _ = (fs::remove_file(self.folder.join(STOP)), self.lock.set_len(0));
    }
}
