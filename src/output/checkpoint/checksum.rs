//! Checkpoint checksums (XXH3), kept as two lines of text in the file's user block.
//!
//! They are checked before the HDF5 library sees the file, because the library can crash on damaged structures.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{Xxh3, xxh3_64_with_seed};

use crate::parallel::Comm;

/// The size of the user block.
pub const BLOCK: u64 = 512;

/// Where the fields lie in the file, and their sum.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct StoredFields {
    pub offset: u64,
    pub levels: usize,
    /// The numbers in a level.
    pub length: usize,
    pub sum: u64,
}

impl StoredFields {
    fn bytes(&self) -> Option<Range<u64>> {
        let size = self.levels.checked_mul(self.length)?.checked_mul(size_of::<f64>())?;
        Some(self.offset..self.offset.checked_add(size as u64)?)
    }
}

/// What consecutive numbers add to the fields' sum. Each is hashed with its place, so ranks can sum their own parts.
pub fn sum(first: usize, values: &[f64]) -> u64 {
    let hashes = values.iter().zip(first as u64..).map(|(value, place)| xxh3_64_with_seed(&value.to_le_bytes(), place));
    hashes.fold(0, u64::wrapping_add)
}

/// What the ranks' sums come to.
pub fn total(comm: Comm, own: u64) -> u64 {
    comm.all_gather(own).into_iter().fold(0, u64::wrapping_add)
}

/// The user block that belongs to the rest of the file. In version 1 there are no fields, and the hash covers all.
fn expected(file: &mut File, fields: Option<StoredFields>) -> io::Result<Vec<u8>> {
    let end = file.metadata()?.len().max(BLOCK);
    let skipped = fields.and_then(|fields| fields.bytes()).unwrap_or(end..end);
    let note = fields.map_or(String::new(), |StoredFields { offset, levels, length, sum }| {
        format!("fields {offset} {levels} {length} {sum}\n")
    });
    let (mut hash, mut buffer) = (Xxh3::new(), vec![0; 1 << 18]);
    hash.update(note.as_bytes());
    for part in [BLOCK..skipped.start, skipped.end..end].into_iter().filter(|part| !part.is_empty()) {
        file.seek(SeekFrom::Start(part.start))?;
        let mut rest = file.by_ref().take(part.end - part.start);
        while let count @ 1.. = rest.read(&mut buffer)? {
            hash.update(&buffer[..count]);
        }
    }
    let lines = format!("nschannel checkpoint: {} bytes follow, xxh3 {:016x}\n{note}", end - BLOCK, hash.digest());
    let mut block = lines.into_bytes();
    block.resize(BLOCK as usize, 0);
    Ok(block)
}

pub fn apply(path: &Path, fields: StoredFields) -> io::Result<()> {
    let mut file = File::options().read(true).write(true).open(path)?;
    let block = expected(&mut file, Some(fields))?;
    file.write_all_at(&block, 0)
}

#[derive(Serialize, Deserialize)]
pub enum Integrity {
    Broken,
    /// A file of version 1, which is whole.
    Whole,
    /// All is as it was written but perhaps the fields, whose sum is still to be checked.
    AllBut(StoredFields),
}

fn stated_fields(block: &[u8]) -> Option<StoredFields> {
    let line = str::from_utf8(block).ok()?.lines().nth(1)?.strip_prefix("fields ")?;
    match line.split(' ').map(|word| word.parse().ok()).collect::<Option<Vec<u64>>>()?[..] {
        [offset, levels, length, sum] => {
            Some(StoredFields { offset, levels: levels as usize, length: length as usize, sum })
        }
        _ => None,
    }
}

/// A file that cannot be read at all is an error.
pub fn check(path: &Path) -> io::Result<Integrity> {
    let (mut file, mut block) = (File::open(path)?, Vec::new());
    file.by_ref().take(BLOCK).read_to_end(&mut block)?;
    let end = file.metadata()?.len();
    let fields = stated_fields(&block).filter(|fields| fields.bytes().is_some_and(|bytes| bytes.end <= end));
    Ok(if block == expected(&mut file, fields)? {
        fields.map_or(Integrity::Whole, Integrity::AllBut)
    } else {
        Integrity::Broken
    })
}
