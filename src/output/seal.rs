//! A checksum of a whole HDF5 file, kept as a line of text in its user block.
//!
//! It is checked before the HDF5 library sees the file, because the library can crash on damaged structures.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::os::unix::fs::FileExt;
use std::path::Path;

use xxhash_rust::xxh3::Xxh3;

use crate::error::{Error, Result};

/// The size of the user block.
pub const BLOCK: u64 = 512;

/// The user block that belongs to the rest of the file.
fn expected(file: &mut File) -> Result<Vec<u8>> {
    let (mut hash, mut buffer, mut length) = (Xxh3::new(), vec![0; 1 << 18], 0);
    file.seek(SeekFrom::Start(BLOCK))?;
    while let count @ 1.. = file.read(&mut buffer)? {
        hash.update(&buffer[..count]);
        length += count;
    }
    let mut block = format!("nschannel checkpoint: {length} bytes follow, xxh3 {:016x}\n", hash.digest()).into_bytes();
    block.resize(BLOCK as usize, 0);
    Ok(block)
}

pub fn apply(path: &Path) -> Result<()> {
    let mut file = File::options().read(true).write(true).open(path)?;
    let block = expected(&mut file)?;
    Ok(file.write_all_at(&block, 0)?)
}

/// Whether the file is as it was sealed. A file that cannot be read at all is an error.
pub fn holds(path: &Path) -> Result<bool> {
    let check = || -> Result<bool> {
        let (mut file, mut block) = (File::open(path)?, Vec::new());
        file.by_ref().take(BLOCK).read_to_end(&mut block)?;
        Ok(block == expected(&mut file)?)
    };
    check().map_err(|error| Error::input(format!("cannot read {}: {error}; check the path", path.display())))
}
