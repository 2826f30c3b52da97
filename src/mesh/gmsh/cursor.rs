//! The tokenizer of MSH files, ASCII or binary, with the place of an error.

use std::fmt::Display;
use std::str::FromStr;

use crate::error::{Error, Result};

const SAVE_AGAIN: &str = "save the mesh again from Gmsh";

/// How a binary file stores its numbers.
#[derive(Clone, Copy)]
pub struct BinaryFormat {
    pub big_endian: bool,
    /// Counts and tags take eight bytes, not four.
    pub wide: bool,
}

pub struct Cursor<'a> {
    name: &'a str,
    bytes: &'a [u8],
    at: usize,
    /// Set for a binary file, parts of which are ASCII all the same.
    pub format: Option<BinaryFormat>,
    /// Set while inside binary data.
    packed: Option<BinaryFormat>,
}

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8], name: &'a str) -> Self {
        Self { name, bytes, at: 0, format: None, packed: None }
    }

    /// An input error at the current line, or byte of a binary file.
    pub fn error(&self, message: impl Display) -> Error {
        let place = match self.format {
            Some(_) => format!("{}: byte {}", self.name, self.at),
            None => format!("{}:{}", self.name, 1 + self.bytes[..self.at].iter().filter(|&&b| b == b'\n').count()),
        };
        Error::input(message.to_string()).at(place)
    }

    /// An error for what Gmsh would never write.
    pub fn damaged(&self, message: impl Display) -> Error {
        self.error(message).and(SAVE_AGAIN)
    }

    fn unexpected(&self, what: &str, found: &[u8]) -> Error {
        if found.is_empty() || self.rest().is_empty() {
            return self.damaged(format!("the file is cut short where {what} should be"));
        }
        let shown = String::from_utf8_lossy(&found[..found.len().min(40)]);
        self.damaged(format!("expected {what}, found `{}`", shown.escape_debug()))
    }

    fn rest(&self) -> &'a [u8] {
        &self.bytes[self.at..]
    }

    fn take_while(&mut self, keep: impl Fn(&u8) -> bool) -> &'a [u8] {
        let rest = self.rest();
        let length = rest.iter().take_while(|byte| keep(byte)).count();
        self.at += length;
        &rest[..length]
    }

    /// The next word, which is empty at the end of the file.
    pub fn word(&mut self) -> &'a [u8] {
        self.take_while(u8::is_ascii_whitespace);
        self.take_while(|byte| !byte.is_ascii_whitespace())
    }

    /// What is left of this line, trimmed.
    pub fn line(&mut self) -> &'a [u8] {
        self.take_while(|&byte| byte != b'\n').trim_ascii()
    }

    /// Takes the next word if it is this one.
    pub fn accept(&mut self, word: &str) -> bool {
        let start = self.at;
        let found = self.word() == word.as_bytes();
        if !found {
            self.at = start;
        }
        found
    }

    /// Goes past the next `marker`, if there is one.
    pub fn skip_past(&mut self, marker: &str) -> bool {
        let found = self.rest().windows(marker.len()).position(|window| window == marker.as_bytes());
        found.inspect(|start| self.at += start + marker.len()).is_some()
    }

    /// In a binary file, reads numbers as binary from the next line to the end of the block.
    pub fn begin_data(&mut self) {
        if self.format.is_some() {
            self.line();
            self.at = self.bytes.len().min(self.at + 1);
            self.packed = self.format;
        }
    }

    /// Checks that a node or an element has no more numbers than it should.
    pub fn end_record(&mut self) -> Result<()> {
        match if self.packed.is_some() { &[] } else { self.line() } {
            [] => Ok(()),
            extra => Err(self.unexpected("the end of the line", extra)),
        }
    }

    pub fn end_block(&mut self, block: &str) -> Result<()> {
        self.packed = None;
        let (marker, word) = (format!("$End{block}"), self.word());
        if word == marker.as_bytes() { Ok(()) } else { Err(self.unexpected(&format!("`{marker}`"), word)) }
    }

    /// The next bytes, least significant first.
    fn binary<const N: usize>(&mut self, format: BinaryFormat, what: &str) -> Result<[u8; N]> {
        let mut bytes = *self.rest().first_chunk().ok_or_else(|| self.unexpected(what, &[]))?;
        self.at += N;
        if format.big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    fn ascii<T: FromStr>(&mut self, what: &str) -> Result<T> {
        let word = self.word();
        // Fortran writes exponents with a D.
        let parse = |text: &str| text.parse().or_else(|_| text.replace(['D', 'd'], "e").parse()).ok();
        std::str::from_utf8(word).ok().and_then(parse).ok_or_else(|| self.unexpected(what, word))
    }

    pub fn int(&mut self, what: &str) -> Result<i32> {
        match self.packed {
            Some(format) => self.binary(format, what).map(i32::from_le_bytes),
            None => self.ascii(what),
        }
    }

    pub fn real(&mut self, what: &str) -> Result<f64> {
        match self.packed {
            Some(format) => self.binary(format, what).map(f64::from_le_bytes),
            None => self.ascii(what),
        }
    }

    pub fn reals<const N: usize>(&mut self, what: &str) -> Result<[f64; N]> {
        let mut values = [0.0; N];
        for value in &mut values {
            *value = self.real(what)?;
        }
        Ok(values)
    }

    /// The number of a node or an element.
    pub fn tag(&mut self, what: &str) -> Result<u64> {
        match self.packed {
            Some(format) if format.wide => self.binary(format, what).map(u64::from_le_bytes),
            Some(format) => self.binary(format, what).map(|bytes| u32::from_le_bytes(bytes).into()),
            None => self.ascii(what),
        }
    }

    /// How many things follow. Each takes at least two bytes, which bounds every loop by the file's size.
    pub fn count(&mut self, what: &str) -> Result<usize> {
        let count = self.tag(what)?;
        if count > self.rest().len() as u64 / 2 {
            return Err(self.damaged(format!("{what} is {count}, but the file is cut short of that many")));
        }
        Ok(count as usize)
    }

    /// A count, and that many integers.
    pub fn list(&mut self, what: &str) -> Result<Vec<i32>> {
        (0..self.count("the length of a list")?).map(|_| self.int(what)).collect()
    }

    pub fn dimension(&mut self) -> Result<usize> {
        match self.int("a dimension")? {
            dim @ 0..=3 => Ok(dim as usize),
            other => Err(self.damaged(format!("expected a dimension from 0 to 3, found {other}"))),
        }
    }
}
