//! Binary and ASCII STL.

use glam::Vec3;

use super::soup::Soup;
use super::{Contents, parse_point};
use crate::formats::decode_text;
use crate::formats::text::numbered_lines;

const HEADER: usize = 84;
const RECORD: usize = 50;
/// What old systems fill the end of a file with: zeros, or Ctrl-Z.
const PADDING: [char; 2] = ['\0', '\x1a'];

pub(super) fn read(bytes: &[u8]) -> Result<Contents, String> {
    let declared =
        bytes.get(HEADER - 4..HEADER).and_then(|count| Some(u32::from_le_bytes(count.try_into().ok()?) as usize));
    let present = bytes.len().saturating_sub(HEADER) / RECORD;
    // Many binary files start with "solid" too, so the size decides first.
    if declared != Some(present) {
        let text = decode_text(bytes);
        let text = text.trim_end_matches(|letter: char| PADDING.contains(&letter) || letter.is_whitespace());
        if text.trim_start().get(..5).is_some_and(|word| word.eq_ignore_ascii_case("solid")) && !text.contains('\0') {
            return Ok(Contents::new(read_text(text)?, Vec3::Z));
        }
    }
    let declared = declared.ok_or("the file ends within its header")?;
    if declared > present {
        return Err(format!("the file is cut short: it declares {declared} triangles and holds {present}"));
    }
    read_records(&bytes[HEADER..], declared)
}

fn corners(record: &[u8; RECORD]) -> [Vec3; 3] {
    let numbers = record.as_chunks::<4>().0;
    [3, 6, 9].map(|first| Vec3::from_array([0, 1, 2].map(|axis| f32::from_le_bytes(numbers[first + axis]))))
}

/// A program that writes as it goes may leave the count at 0, or too low. Others add padding or a remark at the end.
fn read_records(bytes: &[u8], declared: usize) -> Result<Contents, String> {
    let is_filler = |bytes: &[u8]| bytes.iter().all(|&byte| matches!(byte, 0 | 0x1a | b'\t'..=b'\r' | b' '..=b'~'));
    let is_remark =
        |bytes: &[u8]| bytes.split(|&byte| byte == 0).filter(|run| !run.is_empty()).count() <= 1 && is_filler(bytes);
    let ((records, left_over), rest) = (bytes.as_chunks::<RECORD>(), &bytes[declared * RECORD..]);
    let (mut count, mut warnings) = (declared, Vec::new());
    if rest.len() >= RECORD && !is_remark(rest) {
        if is_filler(left_over) && records[declared..].iter().flat_map(corners).all(Vec3::is_finite) {
            count = records.iter().rposition(|record| *record != [0; RECORD]).map_or(0, |last| last + 1).max(declared);
            warnings.push(format!("it declares {declared} triangles and holds {count}, which are all read"));
        } else {
            warnings.push(format!("the {} bytes after its {declared} triangles are passed over", rest.len()));
        }
    }
    let mut soup = Soup::default();
    records[..count].iter().try_for_each(|record| soup.add_polygon(&corners(record).map(Into::into)))?;
    Ok(Contents { soups: vec![soup], up: Vec3::Z, warnings })
}

fn read_text(text: &str) -> Result<Vec<Soup>, String> {
    let (mut soups, mut open, mut corners) = (Vec::new(), None, Vec::new());
    for (number, line) in numbered_lines(text) {
        let mut words = line.split_whitespace();
        let mut read_line = || {
            while let Some(word) = words.next() {
                let mut keyword = word.to_ascii_lowercase();
                // Some write `end solid` for `endsolid`.
                if keyword == "end" {
                    keyword += &words.next().unwrap_or_default().to_ascii_lowercase();
                }
                match (keyword.as_str(), &mut open) {
                    ("solid", None) => open = Some(Soup::named(words.by_ref().collect::<Vec<_>>().join(" "))),
                    ("endsolid", Some(_)) if corners.is_empty() => {
                        soups.extend(open.take());
                        break;
                    }
                    ("color" | "colour", Some(_)) => break,
                    ("normal", Some(_)) => {
                        // Its numbers are not needed, and some files lack them.
                        let is_number = |word: &&str| !word.eq_ignore_ascii_case("outer");
                        let count = words.clone().take(3).take_while(is_number).count();
                        words.by_ref().take(count).for_each(drop);
                    }
                    ("vertex", Some(_)) => corners.push(parse_point(&mut words)?),
                    ("endloop", Some(soup)) => soup.add_polygon(&std::mem::take(&mut corners))?,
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
