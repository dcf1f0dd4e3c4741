//! The numbers in a glTF file's buffers: floats or integers, normalised or not, interleaved or sparse.

use std::cell::OnceCell;
use std::path::Path;

use base64::Engine;
use rustc_hash::FxHashMap;

use super::json::{Root, item};
use crate::formats::files::{Files, required, unescape};
use crate::formats::records::Scalar;

/// The most elements of an accessor that has no bytes behind it, and so costs a file nothing.
const MAX_ZEROS: usize = 1 << 24;

/// Each is read when it is first needed, as one that holds only images or animations may be missing.
pub(super) struct Buffers<'a> {
    root: &'a Root,
    /// The binary chunk of a GLB file.
    chunk: Option<&'a [u8]>,
    path: &'a Path,
    files: Files<'a>,
    loaded: Vec<OnceCell<Result<Vec<u8>, String>>>,
}

/// Elements of `N` numbers each.
pub(super) struct Accessor<'a, const N: usize> {
    pub count: usize,
    scalar: Scalar,
    /// What each number is divided by.
    unit: f64,
    /// From the first element on. Empty if all that are not `replaced` are zero.
    bytes: &'a [u8],
    stride: usize,
    replaced: FxHashMap<usize, &'a [u8]>,
}

impl<const N: usize> Accessor<'_, N> {
    pub fn get(&self, index: usize) -> Option<[f64; N]> {
        if index >= self.count {
            return None;
        }
        let bytes = match self.replaced.get(&index) {
            Some(bytes) => bytes,
            None if self.bytes.is_empty() => return Some([0.0; N]),
            None => &self.bytes[index * self.stride..],
        };
        let size = self.scalar.size();
        let number = |place: usize| self.scalar.decode(&bytes[place * size..][..size], false);
        // The least signed integer stands for -1, as the next does.
        Some(std::array::from_fn(
            |place| if self.unit > 1.0 { (number(place) / self.unit).max(-1.0) } else { number(place) },
        ))
    }
}

fn scalar(component_type: u32) -> Option<Scalar> {
    Some(match component_type {
        5120 => Scalar::Signed(1),
        5121 => Scalar::Unsigned(1),
        5122 => Scalar::Signed(2),
        5123 => Scalar::Unsigned(2),
        5125 => Scalar::Unsigned(4),
        5126 => Scalar::Float(4),
        _ => return None,
    })
}

impl<'a> Buffers<'a> {
    pub fn new(root: &'a Root, chunk: Option<&'a [u8]>, path: &'a Path, files: Files<'a>) -> Self {
        Self { root, chunk, path, files, loaded: vec![OnceCell::new(); root.buffers.len()] }
    }

    fn buffer(&self, index: usize) -> Result<&[u8], String> {
        let buffer = item(&self.root.buffers, index, "buffer")?;
        let bytes = match &buffer.uri {
            None => self.chunk.ok_or("its binary chunk is missing")?,
            Some(uri) => self.loaded[index].get_or_init(|| self.read_uri(uri)).as_ref()?,
        };
        let (length, declared) = (bytes.len(), buffer.byte_length);
        if length < declared {
            Err(format!("buffer {index} is cut short: it has {length} of {declared} bytes"))
        } else {
            Ok(bytes)
        }
    }

    fn read_uri(&self, uri: &str) -> Result<Vec<u8>, String> {
        if let Some((_, data)) = uri.strip_prefix("data:").and_then(|rest| rest.split_once(";base64,")) {
            return base64::engine::general_purpose::STANDARD_NO_PAD
                .decode(data.trim_end_matches('='))
                .map_err(|error| format!("an embedded buffer is damaged: {error}"));
        }
        let file = self.path.with_file_name(unescape(uri));
        required(self.files, &file).map_err(|cause| format!("its buffer {} cannot be read: {cause}", file.display()))
    }

    /// The bytes of a view from `offset` on, and their stride, if they hold `count` elements of `size`.
    fn view(&self, index: usize, offset: usize, count: usize, size: usize) -> Result<Option<(&[u8], usize)>, String> {
        let view = item(&self.root.buffer_views, index, "buffer view")?;
        let (buffer, stride) =
            (self.buffer(view.buffer)?, view.byte_stride.filter(|&stride| stride > 0).unwrap_or(size));
        let needed = count.checked_sub(1).map_or(Some(0), |last| last.checked_mul(stride)?.checked_add(size));
        let bytes = buffer.get(view.byte_offset..).and_then(|rest| rest.get(offset..view.byte_length));
        Ok(bytes
            .filter(|bytes| stride >= size && needed.is_some_and(|needed| needed <= bytes.len()))
            .map(|bytes| (bytes, stride)))
    }

    pub fn accessor<const N: usize>(&self, index: usize) -> Result<Accessor<'_, N>, String> {
        let given = item(&self.root.accessors, index, "accessor")?;
        let unusable = || format!("accessor {index} has the wrong type or size");
        let has_form = [("SCALAR", 1), ("VEC3", 3), ("VEC4", 4), ("MAT4", 16)].contains(&(&given.kind, N));
        let kind = scalar(given.component_type).filter(|_| has_form).ok_or_else(unusable)?;
        let size = N * kind.size();
        let (bytes, stride) = match given.buffer_view {
            Some(view) => self.view(view, given.byte_offset, given.count, size)?,
            None => (given.count <= MAX_ZEROS).then_some((&[][..], size)),
        }
        .ok_or_else(unusable)?;

        let mut replaced = FxHashMap::default();
        if let Some(sparse) = &given.sparse {
            let index_kind = scalar(sparse.indices.component_type).ok_or_else(unusable)?;
            let [indices, values] =
                [(&sparse.indices, index_kind.size()), (&sparse.values, size)].map(|(part, size)| {
                    let (bytes, _) =
                        self.view(part.buffer_view, part.byte_offset, sparse.count, size)?.ok_or_else(unusable)?;
                    Ok::<_, String>(bytes.chunks_exact(size).take(sparse.count))
                });
            replaced.extend(indices?.map(|bytes| index_kind.decode(bytes, false) as usize).zip(values?));
        }
        let unit = match kind {
            Scalar::Signed(size) if given.normalized => (1u64 << (8 * size - 1)) - 1,
            Scalar::Unsigned(size) if given.normalized => (1u64 << (8 * size)) - 1,
            _ => 1,
        };
        Ok(Accessor { count: given.count, scalar: kind, unit: unit as f64, bytes, stride, replaced })
    }
}
