//! Finding, once for a solid and all its poses, the few pairs of its own faces that may cut each other.
//!
//! - **Needs:** the solid's BVH, and a bound on how far snapping moves a vertex in its own coordinates.
//! - **Works** in floating point, by descending the BVH against itself. A pair is cleared if it would stay apart
//!   but for its shared vertices, were each vertex moved by twice that bound. Any other is listed.
//! - **Keeps:** a pair that is not listed cuts nothing at any pose with that bound, so no answer depends on it.

use std::sync::Arc;

use glam::DVec3;
use rustc_hash::FxHashMap;

use crate::bvh::{Aabb3, FixedBvh, FixedNodeId};
use crate::exact::space::{Triangle, normal_of};
use crate::mesh::{NO_NEIGHBOUR, neighbours};
use crate::model::ShapeError;
use crate::solid::budget::Budget;
use crate::solid::collide::{Placed, closest_points, closest_to_segment, split_pair};
use crate::solid::shape::{Form, Kind, Surface, point_key};

impl Placed<'_> {
    /// A surface with at least the closed triangles that meet `window`. That of the whole solid is kept with it,
    /// and is used unless the window holds only a small part. Refused if more pairs are close than `limit`.
    pub(in crate::solid) fn surface_in(&self, window: &Aabb3, limit: usize) -> Result<Arc<Surface>, ShapeError> {
        let (form, mut within) = (self.form(), Vec::new());
        if !window.contains(&self.place.bounds) {
            self.for_each_triangle_in(window, |index, _| {
                within.extend((form.kind(index) == Kind::Closed).then_some(index))
            });
            if within.len() < form.triangles.len() / 4 {
                within.sort_unstable();
                let is_wanted = self.key_within(window);
                let surface =
                    survey(form, within, self.margin(), limit, |node| is_wanted(form.boxes.node(node)) == 0.0);
                return surface.map(Arc::new);
            }
        }
        self.whole_surface(limit)
    }

    /// True only if none of its closed triangles cuts another.
    pub(in crate::solid) fn is_simple(&self) -> bool {
        self.whole_surface(self.form().triangles.len()).is_ok_and(|surface| surface.close_pairs.is_empty())
    }

    fn whole_surface(&self, limit: usize) -> Result<Arc<Surface>, ShapeError> {
        let (form, margin) = (self.form(), self.margin());
        if let Some(known) =
            form.surface.get().filter(|known| known.margin == margin && known.close_pairs.len() <= limit)
        {
            return Ok(known.clone());
        }
        let surface = Arc::new(survey(form, form.closed().collect(), margin, limit, |_| true)?);
        // Another thread may have been first, or an instance of another size.
        _ = form.surface.set(surface.clone());
        Ok(surface)
    }

    /// At least twice as far as snapping moves a vertex. It is a power of 16, so that most poses have the same.
    fn margin(&self) -> f64 {
        let sizes = self.place.to_local.to_cols_array().map(|part| part * part);
        let exponent = (((3.0 * sizes.iter().sum::<f64>()).sqrt().to_bits() >> 52) + 4) & !3;
        f64::from_bits(exponent.min(2046) << 52)
    }
}

fn survey(
    form: &Form,
    triangles: Vec<u32>,
    margin: f64,
    limit: usize,
    is_wanted: impl Fn(FixedNodeId) -> bool,
) -> Result<Surface, ShapeError> {
    let mut surface = Surface { margin, triangles, ..Surface::default() };
    weld(form, &mut surface);
    surface.neighbours = neighbours(&surface.corners);
    let corners_of =
        |face: u32| surface.corners[face as usize].map(|vertex| surface.positions[vertex as usize].as_dvec3());
    let is_thin: Vec<_> =
        (0..surface.corners.len() as u32).map(|face| wobble(&corners_of(face), margin) > 0.25).collect();
    for (face, across) in (0..).zip(&mut surface.neighbours) {
        let is_crowded = |&other: &u32| other != NO_NEIGHBOUR && other as usize >= is_thin.len();
        if is_thin[face as usize] || across.iter().any(is_crowded) {
            surface.fragile.push(face);
        }
        *across = across.map(|other| if is_crowded(&other) { NO_NEIGHBOUR } else { other });
    }

    let is_all = surface.triangles.len() == form.triangles.len();
    let face_of = |triangle: u32| {
        if is_all { Some(triangle) } else { Some(surface.triangles.binary_search(&triangle).ok()? as u32) }
    };
    let (budget, mut close_pairs) = (Budget::new(limit), Vec::new());
    for_each_near_pair(&form.boxes, (2.0 * margin) as f32, is_wanted, |triangles| {
        if let [Some(a), Some(b)] = triangles.map(face_of)
            && !stay_apart([a, b].map(|face| surface.corners[face as usize]), [a, b].map(corners_of), margin)
        {
            close_pairs.push([a.min(b), a.max(b)]);
            return budget.spend(1);
        }
        Ok(())
    })?;
    Ok(Surface { close_pairs, ..surface })
}

/// Fills in the positions and corners. A form that was carved has some points more than once.
fn weld(form: &Form, surface: &mut Surface) {
    let mut by_point: FxHashMap<[u32; 3], u32> = FxHashMap::default();
    by_point.reserve(surface.triangles.len() / 2 + 2);
    for &triangle in &surface.triangles {
        surface.corners.push(form.corners(triangle).map(|point| {
            *by_point.entry(point_key(point)).or_insert_with(|| {
                surface.positions.push(point);
                surface.positions.len() as u32 - 1
            })
        }));
    }
}

/// Calls `visit` with each two items of a BVH whose boxes are within `gap`, and under nodes that are wanted.
fn for_each_near_pair(
    bvh: &FixedBvh,
    gap: f32,
    is_wanted: impl Fn(FixedNodeId) -> bool,
    mut visit: impl FnMut([u32; 2]) -> Result<(), ShapeError>,
) -> Result<(), ShapeError> {
    let (mut nodes, mut pairs) = (Vec::from_iter(bvh.root()), Vec::new());
    let is_near = |&[a, b]: &[FixedNodeId; 2]| {
        let (own, other) = (bvh.node(a), bvh.node(b));
        (own.centre - other.centre).abs().cmple((own.half + other.half + gap) * 1.0001).all()
            && is_wanted(a)
            && is_wanted(b)
    };
    while let Some(node) = nodes.pop() {
        let Some(halves) = bvh.halves(node) else { continue };
        nodes.extend(halves.into_iter().filter(|&half| is_wanted(half)));
        pairs.extend(Some(halves).filter(is_near));
        while let Some(pair) = pairs.pop() {
            match split_pair([bvh; 2], pair, 1.0) {
                Some(halves) => pairs.extend(halves.into_iter().filter(is_near)),
                None => visit(pair.map(|leaf| bvh.item(leaf)))?,
            }
        }
    }
    Ok(())
}

/// About the angle by which a triangle's normal turns at most if each corner moves by `margin`.
fn wobble(triangle: &Triangle, margin: f64) -> f64 {
    let [a, b, c] = *triangle;
    4.0 * margin * (((b - a).abs() + (c - a).abs()).element_sum() + 2.0 * margin) / normal_of(triangle).length()
}

/// True only if two triangles meet in no more than the vertices that they share, after each corner has moved by
/// up to `margin`.
fn stay_apart([own, others]: [[u32; 3]; 2], [mut a, mut b]: [Triangle; 2], margin: f64) -> bool {
    let is_shared = own.map(|vertex| others.contains(&vertex));
    let is_past = |direction: DVec3, origin: DVec3, ahead: &[DVec3], behind: &[DVec3]| {
        let heights = |points: &[DVec3], sign: f64| {
            points.iter().map(|&point| sign * direction.dot(point - origin)).fold(f64::INFINITY, f64::min)
        };
        [heights(ahead, 1.0), heights(behind, -1.0)].map(|height| height / direction.length())
    };
    let are_far = |[p, q]: [DVec3; 2]| p.distance(q) > 2.0 * margin;
    match is_shared.iter().filter(|&&is_shared| is_shared).count() {
        0 => {
            let is_parted = |direction| is_past(direction, a[0], &a, &b).iter().sum::<f64>() > 2.0 * margin;
            let between = a.iter().sum::<DVec3>() - b.iter().sum::<DVec3>();
            let normal = normal_of(&a);
            let mut inward =
                (0..3).flat_map(|at| [normal.cross(a[(at + 1) % 3] - a[at]), normal.cross(b[at] - b[(at + 1) % 3])]);
            is_parted(between) || inward.any(is_parted) || are_far(closest_points(&a, &b))
        }
        1 => {
            // They meet elsewhere only if the far edge of one meets the other.
            let corner = is_shared.iter().position(|&is_shared| is_shared).unwrap_or(0);
            a.rotate_left(corner);
            b.rotate_left(others.iter().position(|&vertex| vertex == own[corner]).unwrap_or(0));
            let middle = |[apex, p, q]: Triangle| ((p - apex).normalize() + (q - apex).normalize()).normalize();
            let normal = normal_of(&a);
            let gap = |from: DVec3, to: DVec3| normal.cross((from - a[0]).normalize() + (to - a[0]).normalize());
            let is_parted =
                |direction| is_past(direction, a[0], &a[1..], &b[1..]).iter().all(|&height| height > 2.0 * margin);
            is_parted(middle(a) - middle(b))
                || is_parted(-gap(a[2], b[1]))
                || is_parted(gap(a[1], b[2]))
                || are_far(closest_to_segment([a[1], a[2]], &b)) && are_far(closest_to_segment([b[1], b[2]], &a))
        }
        2 => {
            // They overlap only if one is folded flat onto the other.
            a.rotate_left((is_shared.iter().position(|&is_shared| !is_shared).unwrap_or(0) + 1) % 3);
            b = [a[0], a[1], b[others.iter().position(|vertex| !own.contains(vertex)).unwrap_or(0)]];
            let ([first, second], slack) =
                ([a, b].map(|face| normal_of(&face).normalize()), wobble(&a, margin) + wobble(&b, margin));
            first.distance(second) > slack && slack < 0.5
        }
        _ => false,
    }
}
