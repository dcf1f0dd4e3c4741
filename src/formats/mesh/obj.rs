//! Wavefront OBJ. Each `o` starts a part; groups, materials, normals and lines are passed over.

use glam::Vec3;

use super::{Soup, numbered_lines, parse_point};

/// The vertex that a word of a face names. Indices count from 1, or back from the last if negative.
fn corner(word: &str, positions: &[Vec3]) -> Option<Vec3> {
    let index: isize = word.split('/').next()?.parse().ok()?;
    let index = if index < 0 { positions.len().checked_add_signed(index) } else { (index as usize).checked_sub(1) };
    positions.get(index?).copied()
}

pub(super) fn read(text: &str) -> Result<Vec<Soup>, String> {
    let (mut soups, mut soup, mut positions) = (Vec::new(), Soup::default(), Vec::new());
    let (mut statement, mut corners) = (String::new(), Vec::new());
    for (number, line) in numbered_lines(text) {
        let line = line.split('#').next().unwrap_or_default().trim_end();
        statement.push_str(line.trim_end_matches('\\'));
        statement.push(' ');
        if line.ends_with('\\') {
            continue;
        }
        let mut words = statement.split_whitespace();
        let mut read_statement = || {
            match words.next() {
                Some("v") => positions.push(parse_point(&mut words)?),
                Some("o") => {
                    let name = words.by_ref().collect::<Vec<_>>().join(" ");
                    soups.push(std::mem::replace(&mut soup, Soup::named(name)));
                }
                Some("f") => {
                    corners.clear();
                    for word in words.by_ref() {
                        let unknown = || format!("{word:.40} is not one of the {} vertices so far", positions.len());
                        corners.push(corner(word, &positions).ok_or_else(unknown)?);
                    }
                    if corners.len() < 3 {
                        return Err("a face has fewer than three corners; the file may be cut short".to_owned());
                    }
                    soup.add_polygon(&corners)?;
                }
                Some("surf") => {
                    return Err("free-form surfaces are not supported; export the model as polygons".to_owned());
                }
                _ => {}
            }
            Ok(())
        };
        read_statement().map_err(|cause| format!("line {number}: {cause}"))?;
        statement.clear();
    }
    soups.push(soup);
    Ok(soups)
}
