//! Binary and ASCII STL.

use glam::Vec3;

use super::{Soup, numbered_lines, parse_point};
use crate::formats::decode_text;

const HEADER: usize = 84;
const RECORD: usize = 50;

pub(super) fn read(bytes: &[u8]) -> Result<Vec<Soup>, String> {
    let declared =
        bytes.get(HEADER - 4..HEADER).and_then(|count| Some(u32::from_le_bytes(count.try_into().ok()?) as usize));
    let present = bytes.len().saturating_sub(HEADER) / RECORD;
    // Many binary files start with "solid" too, so the size decides first.
    if declared != Some(present) {
        let text = decode_text(bytes);
        if text.trim_start().get(..5).is_some_and(|word| word.eq_ignore_ascii_case("solid"))
            && !text.trim_end_matches('\0').contains('\0')
        {
            return read_text(&text);
        }
    }
    let declared = declared.ok_or("the file ends within its header")?;
    if declared > present {
        return Err(format!("the file is cut short: it declares {declared} triangles and holds {present}"));
    }
    let mut soup = Soup::default();
    for record in bytes[HEADER..].chunks_exact(RECORD).take(declared) {
        let numbers = record.as_chunks::<4>().0;
        soup.add_polygon(
            &[3, 6, 9].map(|first| Vec3::from_array([0, 1, 2].map(|axis| f32::from_le_bytes(numbers[first + axis])))),
        )?;
    }
    Ok(vec![soup])
}

fn read_text(text: &str) -> Result<Vec<Soup>, String> {
    let (mut soups, mut open, mut corners) = (Vec::new(), None, Vec::new());
    for (number, line) in numbered_lines(text.trim_end_matches('\0')) {
        let mut words = line.split_whitespace();
        let mut read_line = || {
            while let Some(word) = words.next() {
                match (word.to_ascii_lowercase().as_str(), &mut open) {
                    ("solid", None) => open = Some(Soup::named(words.by_ref().collect::<Vec<_>>().join(" "))),
                    ("endsolid", Some(_)) if corners.is_empty() => {
                        soups.extend(open.take());
                        break;
                    }
                    ("normal", Some(_)) => drop(words.nth(2)),
                    ("vertex", Some(_)) => corners.push(parse_point(&mut words)?),
                    ("endloop", Some(soup)) if corners.len() >= 3 => soup.add_polygon(&std::mem::take(&mut corners))?,
                    ("facet" | "outer" | "loop" | "endfacet", Some(_)) if corners.is_empty() => {}
                    _ => return Err(format!("{word:.40} is out of place")),
                }
            }
            Ok(())
        };
        read_line().map_err(|cause| format!("line {number}: {cause}"))?;
    }
    if open.is_some() { Err("the file is cut short: it has no endsolid".into()) } else { Ok(soups) }
}
