//! Slanted lines across cut faces.

use std::collections::BTreeMap;
use std::f64::consts::FRAC_1_SQRT_2;

use glam::DVec2;

use super::picture::Area;
use crate::model::Key;
use crate::trapezoids::ring_sides;
use crate::zbuffer::{LineKind, ViewLine};

/// Lines at 45°, `spacing` apart and at least `least` long. Props take turns to lean either way, so that two which
/// touch can be told apart.
pub(super) fn hatch<K: Key>(cuts: &[Area<K>], spacing: f64, least: f64) -> Vec<ViewLine<K>> {
    let (mut lines, mut turns) = (Vec::new(), BTreeMap::new());
    for area in cuts {
        let next = turns.len();
        let lean = if *turns.entry(area.entity).or_insert(next) % 2 == 0 { -1.0 } else { 1.0 };
        let along = DVec2::new(1.0, lean) * FRAC_1_SQRT_2;
        // In these coordinates the lines lie at whole numbers of y.
        let turned = |point: DVec2| DVec2::new(along.dot(point), along.perp_dot(point) / spacing);
        let mut crossings: BTreeMap<i64, Vec<f64>> = BTreeMap::new();
        for [from, to] in area.rings.iter().flat_map(|ring| ring_sides(ring)).map(|side| side.map(turned)) {
            for row in from.y.min(to.y).ceil() as i64..from.y.max(to.y).ceil() as i64 {
                crossings.entry(row).or_default().push(from.lerp(to, (row as f64 - from.y) / (to.y - from.y)).x);
            }
        }
        for (row, mut places) in crossings {
            places.sort_by(f64::total_cmp);
            for stretch in places.as_chunks::<2>().0.iter().filter(|[start, end]| end - start > least) {
                let points = stretch.map(|place| along * place + along.perp() * (row as f64 * spacing)).to_vec();
                lines.push(ViewLine { entity: area.entity, kind: LineKind::Border, hidden: false, points });
            }
        }
    }
    lines
}
