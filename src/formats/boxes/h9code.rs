//! H9CODE, as `docs/formats.md` defines it.

use std::fmt::Write;

use rustc_hash::FxHashMap;

use super::BoxModel;
use crate::dissection::{Block, BoxEdge, BoxGrid, Flaw, MAX_BOXES, Piece};
use crate::formats::text::numbered_lines;

const VERSION: u32 = 1;
const FIELDS: usize = 56;
/// For each axis, the fields that hold a box's low and high end, which the format calls its walls.
const WALL_FIELDS: [[usize; 2]; 3] = [[14, 13], [12, 11], [18, 17]];

/// Each field that holds a link: its number, the edge that it runs along, and the end of that edge
/// that it leads to (0 for the low one).
fn link_fields() -> impl Iterator<Item = (usize, BoxEdge<3>, usize)> {
    // An edge is given by its axis, and by whether it is at the high end of x, y and z.
    let edge = |axis: usize, highs: [u8; 3]| {
        BoxEdge::along(axis).find(|edge| (0..3).all(|other| edge.is_high(other) == (highs[other] == 1)))
    };
    let floor = [(3, 4, 0, [0, 1, 0]), (5, 6, 0, [0, 0, 0]), (7, 9, 1, [1, 0, 0]), (8, 10, 1, [0, 0, 0])];
    let poles = [[1, 1, 0], [0, 1, 0], [1, 0, 0], [0, 0, 0]].map(|highs| (2, highs));
    let beams_x = [[0, 1, 1], [0, 0, 1], [0, 1, 0], [0, 0, 0]].map(|highs| (0, highs));
    let beams_y = [[1, 0, 1], [0, 0, 1], [1, 0, 0], [0, 0, 0]].map(|highs| (1, highs));
    let edges = (33..)
        .step_by(2)
        .zip([poles, beams_x, beams_y].concat())
        .map(|(field, (axis, highs))| (field, field + 1, axis, highs));
    let both = move |(after, before, axis, highs)| edge(axis, highs).map(|edge| [(after, edge, 1), (before, edge, 0)]);
    floor.into_iter().chain(edges).filter_map(both).flatten()
}

/// The record of a box, with field 1 at index 1.
fn record(piece: &Piece<3>, links: &[(usize, BoxEdge<3>, usize)], id: impl Fn(&Piece<3>) -> i64) -> [i64; FIELDS + 1] {
    let (mut fields, Block { low, high }) = ([0; FIELDS + 1], piece.block());
    (fields[1], fields[2], fields[15]) = (id(piece), (piece.value() != 0).into(), piece.value().into());
    for (axis, [low_field, high_field]) in WALL_FIELDS.into_iter().enumerate() {
        (fields[low_field], fields[high_field]) = (low[axis].into(), high[axis].into());
    }
    links.iter().for_each(|&(field, edge, end)| fields[field] = piece.links(edge)[end].as_ref().map_or(0, &id));
    fields
}

/// The text of an H9CODE file. It reads back as the same boxes, links and colours.
pub fn boxes_to_h9code(model: &BoxModel) -> String {
    let Block { low: [x0, y0, z0], high: [x1, y1, z1] } = model.grid.bounds();
    let mut pieces: Vec<_> = model.grid.boxes().collect();
    pieces.sort_unstable_by_key(|piece| [2, 1, 0].map(|axis| piece.block().low[axis]));
    let ids: FxHashMap<_, i64> = pieces.iter().map(|piece| piece.block().low).zip(1..).collect();
    let mut text = format!("H9CODE {VERSION}\nbounds {x0} {y0} {z0} {x1} {y1} {z1}\nboxes {}\n", pieces.len());
    // Writing to a string cannot fail.
    model.colors.iter().for_each(|(value, [r, g, b, a])| _ = writeln!(text, "colour {value} {r} {g} {b} {a}"));
    let links: Vec<_> = link_fields().collect();
    for piece in &pieces {
        let fields = record(piece, &links, |piece| ids[&piece.block().low]);
        fields[1..].iter().for_each(|field| _ = write!(text, "{field} "));
        text.replace_range(text.len() - 1.., "\n");
    }
    text + "end\n"
}

fn numbers<T: std::str::FromStr, const N: usize>(line: usize, text: &str) -> Result<[T; N], String> {
    let parse =
        |word: &str| word.parse().map_err(|_| format!("line {line}: {word:.40} is not a whole number in range"));
    let numbers = text.split_whitespace().map(parse).collect::<Result<Vec<_>, _>>()?;
    numbers.try_into().map_err(|numbers: Vec<T>| format!("line {line}: there are {} numbers, not {N}", numbers.len()))
}

pub(super) fn read(text: &str) -> Result<BoxModel, String> {
    let mut lines = numbered_lines(text)
        .map(|(number, line)| (number, line.split('#').next().unwrap_or_default().trim()))
        .filter(|line| !line.1.is_empty());
    let mut statement = |word: &str| match lines.next() {
        Some((line, text)) => {
            Ok((line, text.strip_prefix(word).ok_or_else(|| format!("line {line}: `{word}` must come here"))?))
        }
        None => Err(format!("the file is cut short: it has no `{word}`")),
    };
    let ((line, version), bounds, count) = (statement("H9CODE")?, statement("bounds"), statement("boxes"));
    if numbers::<u32, 1>(line, version)? != [VERSION] {
        let version = version.trim();
        return Err(format!("line {line}: it has version {version}, and this program reads version {VERSION}"));
    }
    let ((bounds_line, bounds), (count_line, count)) = (bounds?, count?);
    let ([x0, y0, z0, x1, y1, z1], [count]) = (numbers(bounds_line, bounds)?, numbers::<usize, 1>(count_line, count)?);
    if count > MAX_BOXES {
        return Err(format!("line {count_line}: it declares {count} boxes, and the most is {MAX_BOXES}"));
    }

    let (mut colours, mut records, mut is_whole) = (std::collections::BTreeMap::new(), Vec::new(), false);
    for (line, text) in lines {
        if is_whole || text != "end" && !text.starts_with("colour") && records.len() == count {
            return Err(format!("line {line}: there is more after the {count} boxes that the file declares"));
        } else if let Some(colour) = text.strip_prefix("colour") {
            let [value, parts @ ..] = numbers::<u32, 5>(line, colour)?;
            if parts.iter().any(|&part| part > 255) {
                return Err(format!("line {line}: a colour's parts go up to 255"));
            }
            colours.insert(value, parts.map(|part| part as u8));
        } else if text == "end" {
            is_whole = true;
        } else {
            records.push((line, numbers::<i64, FIELDS>(line, text)?));
        }
    }
    if !is_whole || records.len() < count {
        let ending = if is_whole { "" } else { ", and no `end`" };
        return Err(format!("the file is cut short: it has {} of {count} boxes{ending}", records.len()));
    }
    Ok(BoxModel { grid: assemble((bounds_line, Block::new([x0, y0, z0], [x1, y1, z1])), &records)?, colors: colours })
}

/// Makes the dissection from the walls, and checks that every other field is what follows from them.
fn assemble((bounds_line, bounds): (usize, Block<3>), records: &[(usize, [i64; FIELDS])]) -> Result<BoxGrid, String> {
    let (mut boxes, mut ids, mut known) = (Vec::new(), FxHashMap::default(), rustc_hash::FxHashSet::default());
    for (line, fields) in records {
        let wall = |field: usize| fields[field - 1].clamp(i32::MIN.into(), i32::MAX.into()) as i32;
        let [low, high] = [0, 1].map(|end| WALL_FIELDS.map(|ends| wall(ends[end])));
        let value = u32::try_from(fields[14])
            .map_err(|_| format!("line {line}: the content id must be from 0 to {}", u32::MAX))?;
        let id = fields[0];
        if id <= 0 || !known.insert(id) {
            return Err(format!("line {line}: the node id {id} is not positive, or is that of an earlier box"));
        }
        ids.entry(low).or_insert(id);
        boxes.push((Block::new(low, high), value));
    }
    let grid = BoxGrid::from_boxes(bounds, &boxes).map_err(|flaw| match flaw {
        Flaw::Refused(error) => format!("line {bounds_line}: {error}"),
        Flaw::Outside(index) => format!("line {}: the box is empty, or reaches outside the bounds", records[index].0),
        Flaw::Overlap(index, other) => format!("line {}: the box overlaps box {}", records[index].0, ids[&other.low]),
        Flaw::Gap(voxel) => format!("line {bounds_line}: the boxes leave a gap in the bounds, at {voxel:?}"),
    })?;
    let links: Vec<_> = link_fields().collect();
    for (piece, (line, given)) in grid.boxes().zip(records) {
        let right = record(&piece, &links, |piece| ids[&piece.block().low]);
        if let Some(field) = (1..=FIELDS).find(|&field| given[field - 1] != right[field]) {
            let (given, is_link) = (given[field - 1], links.iter().any(|link| link.0 == field));
            let fault =
                if is_link && given != 0 && !known.contains(&given) { "a dangling link to" } else { "the value" };
            return Err(format!("line {line}: field {field} has {fault} {given}, and must be {}", right[field]));
        }
    }
    Ok(grid)
}
