//! Point clouds from PLY and PCD files.
//!
//! Both formats are a header in text that lists the fields of a record, and then the records as text or bytes.
//! The readers are the crate's own, as those at hand allocate whatever count a header claims.

mod pcd;
mod ply;

use std::path::Path;

use glam::Vec3;

use super::FileError;
use super::files::read_file;

/// Reads the points of a PLY or PCD file, as text or binary, for [`Solid::point_cloud`](crate::solid::Solid::point_cloud).
///
/// Points that are not finite, which is how a sensor marks a pixel with no return, are left out. A PLY file
/// that has faces is refused.
pub fn read_point_cloud(path: impl AsRef<Path>) -> Result<Vec<Vec3>, FileError> {
    read_file(path.as_ref(), |bytes, _| parse_point_cloud(bytes))
}

pub(crate) fn parse_point_cloud(bytes: &[u8]) -> Result<Vec<Vec3>, String> {
    let mut body = Body { rest: bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes), line: 0 };
    let mut points = if body.rest.starts_with(b"ply") { ply::read(&mut body) } else { pcd::read(&mut body) }?;
    points.retain(|point| point.is_finite());
    if points.is_empty() { Err("the file has no points".into()) } else { Ok(points) }
}

/// How a number is stored.
#[derive(Clone, Copy, PartialEq)]
enum Scalar {
    Float(usize),
    Signed(usize),
    Unsigned(usize),
}

impl Scalar {
    fn size(self) -> usize {
        let (Self::Float(size) | Self::Signed(size) | Self::Unsigned(size)) = self;
        size
    }

    /// `bytes` has its size, which is from 1 to 8.
    fn decode(self, bytes: &[u8], is_big_endian: bool) -> f64 {
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits = if is_big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) };
        match self {
            Self::Float(4) => f32::from_bits(bits as u32).into(),
            Self::Float(_) => f64::from_bits(bits),
            Self::Signed(size) => ((bits << (64 - 8 * size)) as i64 >> (64 - 8 * size)) as f64,
            Self::Unsigned(_) => bits as f64,
        }
    }
}

/// What is left of a file.
struct Body<'a> {
    rest: &'a [u8],
    /// The number of the last line that was read.
    line: usize,
}

impl<'a> Body<'a> {
    /// The words of the next line that has any.
    fn words(&mut self) -> Result<Vec<&'a str>, String> {
        while !self.rest.is_empty() {
            let end = self.rest.iter().position(|&byte| byte == b'\n').map_or(self.rest.len(), |end| end + 1);
            let words = self.take(end)?.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
            let words: Vec<_> = words.map(|word| std::str::from_utf8(word).unwrap_or("?")).collect();
            self.line += 1;
            if !words.is_empty() {
                return Ok(words);
            }
        }
        Err(self.fault("the file ends too soon"))
    }

    fn take(&mut self, count: usize) -> Result<&'a [u8], String> {
        self.rest.split_off(..count).ok_or_else(|| "the file ends before all its points".into())
    }

    fn parse<T: std::str::FromStr>(&self, word: &str) -> Result<T, String> {
        word.parse().map_err(|_| self.fault(&format!("\"{word:.40}\" is not a number that fits there")))
    }

    fn fault(&self, cause: &str) -> String {
        format!("line {}: {cause}", self.line)
    }
}

/// Where x, y and z are among the names of some fields.
fn coordinates<'a>(names: impl Iterator<Item = &'a str> + Clone) -> Result<[usize; 3], String> {
    let find = |axis: &str| {
        names
            .clone()
            .position(|name| name.eq_ignore_ascii_case(axis))
            .ok_or_else(|| format!("the points have no {axis}"))
    };
    Ok([find("x")?, find("y")?, find("z")?])
}
