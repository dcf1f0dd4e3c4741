//! The Point Cloud Library's files.

use std::collections::BTreeMap;

use glam::Vec3;

use crate::formats::records::{Body, Scalar, coordinates};

/// The most bytes that compressed points may come to.
const MAX_UNPACKED: usize = 1 << 30;

pub(super) fn read(body: &mut Body) -> Result<Vec<Vec3>, String> {
    let mut header = BTreeMap::new();
    while !header.contains_key("DATA") {
        let words = body.words()?;
        if "VERSION FIELDS SIZE TYPE COUNT WIDTH HEIGHT VIEWPOINT POINTS DATA".split(' ').any(|key| key == words[0]) {
            header.insert(words[0], words[1..].to_vec());
        } else if !words[0].starts_with('#') {
            return Err(body.fault("this is no line of a PCD header, and the file does not start with `ply`"));
        }
    }
    let word = |key: &str, index: usize| header.get(key).and_then(|words| words.get(index).copied());
    let number = |key: &str, index: usize| {
        body.parse::<u32>(word(key, index).ok_or_else(|| format!("the header has too few of {key}"))?).map(u64::from)
    };
    let names = header.get("FIELDS").ok_or("the header has no FIELDS")?;
    // Each field's type, and where it starts in a record, in numbers and in bytes.
    let (mut fields, mut ends) = (Vec::new(), [0u64; 2]);
    for (index, name) in names.iter().enumerate() {
        let scalar = match (word("TYPE", index), number("SIZE", index)? as usize) {
            (Some("F"), size @ (4 | 8)) => Scalar::Float(size),
            (Some("I"), size @ 1..=8) => Scalar::Signed(size),
            (Some("U"), size @ 1..=8) => Scalar::Unsigned(size),
            _ => return Err(format!("the field {name:?} has no usable TYPE and SIZE")),
        };
        let count = if header.contains_key("COUNT") { number("COUNT", index)? } else { 1 };
        fields.push((scalar, ends.map(|end| end as usize)));
        ends = [ends[0] + count, ends[1] + count * scalar.size() as u64];
        if count == 0 || ends[1] > 1 << 20 {
            return Err("the COUNT of a field is 0, or a point has over a million bytes".into());
        }
    }
    let count =
        if header.contains_key("POINTS") { number("POINTS", 0)? } else { number("WIDTH", 0)? * number("HEIGHT", 0)? };
    if header.contains_key("WIDTH")
        && header.contains_key("HEIGHT")
        && count != number("WIDTH", 0)? * number("HEIGHT", 0)?
    {
        return Err("POINTS is not WIDTH times HEIGHT".into());
    }
    let (axes, [width, stride]) =
        (coordinates(names.iter().copied())?.map(|axis| fields[axis]), ends.map(|end| end as usize));
    let count = usize::try_from(count).unwrap_or(usize::MAX);
    // `start` gives where a field of a point is, from its type, its place in a record, and the point.
    let decode = |bytes: &[u8], start: &dyn Fn(Scalar, usize, usize) -> usize| {
        let coordinate = |(scalar, [_, offset]): (Scalar, [usize; 2]), point: usize| {
            scalar.decode(&bytes[start(scalar, offset, point)..][..scalar.size()], false) as f32
        };
        (0..count).map(|point| axes.map(|axis| coordinate(axis, point)).into()).collect()
    };
    match word("DATA", 0) {
        Some("ascii") => {
            let point = |_| match body.words()? {
                words if words.len() == width => Ok(Vec3::new(
                    body.parse(words[axes[0].1[0]])?,
                    body.parse(words[axes[1].1[0]])?,
                    body.parse(words[axes[2].1[0]])?,
                )),
                words => Err(body.fault(&format!("there are {} numbers, but the header has {width}", words.len()))),
            };
            let points = (0..count).map(point).collect::<Result<_, _>>()?;
            if body.words().is_ok() { Err(body.fault("there are more points than the header has")) } else { Ok(points) }
        }
        Some("binary") => {
            Ok(decode(body.take(count.saturating_mul(stride))?, &|_, offset, point| point * stride + offset))
        }
        Some("binary_compressed") => {
            let packed = Scalar::Unsigned(4).decode(&body.take(8)?[..4], false) as usize;
            let size = Some(count.saturating_mul(stride))
                .filter(|&size| size <= MAX_UNPACKED)
                .ok_or("the points come to over 1 GiB")?;
            let bytes = unpack(body.take(packed)?, size).ok_or("the compressed points are damaged")?;
            // All of one field come before the next.
            Ok(decode(&bytes, &|scalar, offset, point| count * offset + point * scalar.size()))
        }
        _ => Err(body.fault("DATA must be ascii, binary or binary_compressed")),
    }
}

/// Undoes LZF. Each run starts with a byte: under 32 it counts the plain bytes that follow, and otherwise it has
/// the length and the high bits of the distance of a copy from earlier output.
fn unpack(mut packed: &[u8], size: usize) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    while let Some(&lead) = packed.split_off_first().filter(|_| bytes.len() <= size) {
        let (lead, mut length) = (usize::from(lead), usize::from(lead >> 5));
        if length == 0 {
            bytes.extend(packed.split_off(..=lead)?);
            continue;
        } else if length == 7 {
            length += usize::from(*packed.split_off_first()?);
        }
        let start = bytes.len().checked_sub((lead & 31) * 256 + usize::from(*packed.split_off_first()?) + 1)?;
        // The copy may overlap what it makes.
        (start..start + length + 2).for_each(|index| bytes.push(bytes[index]));
    }
    (bytes.len() == size).then_some(bytes)
}
