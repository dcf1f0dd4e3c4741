//! The outline of an image's opaque pixels.

use bevy::math::DVec2;
use bevy::prelude::*;

use crate::dissection::{Block, Octgrid};

/// The most pixels of one sprite.
const MAX_PIXELS: u64 = 1 << 26;

/// The rings round the pixels of `area` that have at least `min_alpha`, from its upper left corner
/// and with y down. They stray at most `tolerance` pixels from those.
pub(super) fn trace(image: &Image, area: URect, min_alpha: f32, tolerance: f32) -> Result<Vec<Vec<DVec2>>, String> {
    if !(min_alpha > 0.0 && min_alpha <= 1.0 && tolerance >= 0.0) {
        return Err("the least alpha must be over 0 and at most 1, and the tolerance must not be negative".into());
    } else if area.is_empty() || area.max.cmpgt(image.size()).any() {
        return Err("its rectangle is empty, or reaches outside its image".into());
    } else if area.size().as_u64vec2().element_product() > MAX_PIXELS {
        return Err(format!("it has more than {MAX_PIXELS} pixels"));
    } else if image.data.is_none() {
        return Err("its image is only in the render world; add `RenderAssetUsages::MAIN_WORLD`".into());
    }
    let pixels = (area.min.y..area.max.y).flat_map(|y| (area.min.x..area.max.x).map(move |x| image.get_color_at(x, y)));
    let filled = pixels.map(|colour| colour.map(|colour| colour.alpha() >= min_alpha));
    let filled = filled.collect::<Result<Vec<_>, _>>().map_err(|error| format!("its image cannot be read: {error}"))?;
    if !filled.contains(&true) {
        return Ok(Vec::new());
    }
    let grid =
        Octgrid::from_dense(Block::new([0; 2], area.size().as_ivec2()), &filled).map_err(|error| error.to_string())?;
    let outline = grid.to_outline().map_err(|error| error.to_string())?;
    Ok(outline.paths().into_iter().map(|ring| simplify(ring, tolerance.into())).collect())
}

/// Douglas and Peucker's method. A ring that it would flatten stays as it is.
fn simplify(mut ring: Vec<DVec2>, tolerance: f64) -> Vec<DVec2> {
    // The first corner is always kept. The one furthest up and left is a true corner of the shape, and
    // not a stair of a slope.
    let first = (0..ring.len()).min_by(|&a, &b| ring[a].element_sum().total_cmp(&ring[b].element_sum()));
    ring.rotate_left(first.unwrap_or(0));
    let (mut kept, mut open) = (Vec::new(), vec![(0, ring.len())]);
    // `open` has the runs of the ring that are left, with the earliest on top, so `kept` is in order.
    while let Some((from, to)) = open.pop() {
        let (start, chord) = (ring[from], ring[to % ring.len()] - ring[from]);
        let gap = |index: usize| {
            let share = (ring[index] - start).dot(chord) / chord.length_squared().max(f64::MIN_POSITIVE);
            ring[index].distance(start + chord * share.clamp(0.0, 1.0))
        };
        match (from + 1..to).max_by(|&a, &b| gap(a).total_cmp(&gap(b))).filter(|&index| gap(index) > tolerance) {
            Some(furthest) => open.extend([(furthest, to), (from, furthest)]),
            None => kept.push(start),
        }
    }
    if kept.len() < 3 || ring.len() == 4 { ring } else { kept }
}
