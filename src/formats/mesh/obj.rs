//! Wavefront OBJ. Each `o` starts a part; groups, normals and lines are passed over.

use glam::{DVec3, Vec3};

use super::soup::{Materials, Soup};
use super::{Contents, parse_point};
use crate::formats::text::numbered_lines;

/// Calls `read` with the number of the last line of each statement, its first word, and its other words.
fn for_each_statement(
    text: &str,
    mut read: impl FnMut(usize, &str, &mut std::str::SplitWhitespace) -> Result<(), String>,
) -> Result<(), String> {
    let mut statement = String::new();
    // The empty line at the end finishes a statement that was to go on.
    for (number, line) in numbered_lines(text).chain([(0, "")]) {
        let line = line.split('#').next().unwrap_or_default().trim_end();
        statement.push_str(line.trim_end_matches('\\'));
        statement.push(' ');
        if !line.ends_with('\\') {
            let mut words = statement.split_whitespace();
            read(number, words.next().unwrap_or_default(), &mut words)
                .map_err(|cause| format!("line {number}: {cause}"))?;
            statement.clear();
        }
    }
    Ok(())
}

/// Which vertex a word of a face names. Indices count from 1, or if negative, back from the `count` so far.
fn vertex_index(word: &str, count: usize) -> Option<usize> {
    let index: isize = word.split('/').next()?.parse().ok()?;
    if index < 0 { count.checked_add_signed(index) } else { (index as usize).checked_sub(1) }
}

pub(super) fn read(text: &str) -> Result<Contents, String> {
    let text = text.trim_end_matches(['\0', '\x1a']);
    // A face may come before its vertices. A vertex that is no point is a fault only if a face has it.
    let (mut vertices, mut faults) = (Vec::new(), Vec::new());
    for_each_statement(text, |number, keyword, words| {
        if keyword == "v" {
            if words.clone().count() < 3 {
                return Err("a vertex has fewer than three coordinates".into());
            }
            let point =
                parse_point(words).map_err(|cause| faults.push((vertices.len(), format!("line {number}: {cause}"))));
            vertices.push(point.unwrap_or(DVec3::NAN));
        }
        Ok(())
    })?;

    let unfinished_line = (!text.ends_with(['\n', '\r'])).then(|| numbered_lines(text).count());
    let (mut soups, mut soup, mut materials) = (Vec::new(), Soup::default(), Materials::default());
    let (mut corners, mut count) = (Vec::new(), 0);
    materials.number(String::new());
    for_each_statement(text, |number, keyword, words| {
        match keyword {
            "v" => count += 1,
            "o" => {
                let next = Soup { material: soup.material, ..Soup::named(words.collect::<Vec<_>>().join(" ")) };
                soups.push(std::mem::replace(&mut soup, next));
            }
            "usemtl" => soup.material = materials.number(words.collect::<Vec<_>>().join(" ")),
            "f" | "fo" => {
                corners.clear();
                for word in words {
                    let index = vertex_index(word, count).filter(|&index| index < vertices.len());
                    let index =
                        index.ok_or_else(|| format!("{word:.40} is not one of the {} vertices", vertices.len()))?;
                    if let Ok(fault) = faults.binary_search_by_key(&index, |fault| fault.0) {
                        return Err(format!("a face has the vertex of {}", faults[fault].1));
                    }
                    corners.push(vertices[index]);
                }
                if corners.len() < 3 && unfinished_line == Some(number) {
                    return Err("the last face has fewer than three corners; the file may be cut short".into());
                }
                soup.add_polygon(&corners)?;
            }
            "surf" => return Err("free-form surfaces are not supported; export the model as polygons".into()),
            _ => {}
        }
        Ok(())
    })?;
    soups.push(soup);
    match faults.first() {
        Some((_, fault)) if soups.iter().all(|soup| soup.triangles.is_empty()) => Err(fault.clone()),
        _ => Ok(Contents::new(soups, Vec3::Y)),
    }
}
