//! A moving shape's outline, grown or shrunk by a margin.

use glam::{DMat2, DVec2};

use crate::base::scratch::List;
use crate::bvh::{Aabb, Aabb2};
use crate::plane::laid::Editor;
use crate::plane::shape::{Boundary, Capsule, Outline2d, flush_tolerance};
use crate::trapezoids::{ring_sides, winding};

impl Outline2d {
    fn boundary(&self) -> &Boundary {
        self.0.boundary.get_or_init(|| {
            let Ok((cells, shape)) = Editor::lay_alone(self) else {
                let corners = &self.0.list;
                let loose = corners
                    .iter()
                    .filter_map(|corner| Some([corner.at, corners.get(corner.next as usize)?.at]))
                    .collect();
                return Box::new(Boundary { rings: Vec::new(), loose });
            };
            let map = &cells.map;
            let is_loose = |&edge: &_| cells.fills_beside(edge, shape) == [false; 2];
            let dots = map
                .vertex_ids()
                .filter(|&vertex| map.edges_at(vertex).next().is_none())
                .map(|vertex| [map[vertex].at; 2]);
            let loose = map.edge_ids().filter(is_loose).map(|edge| map.ends(edge)).chain(dots);
            Box::new(Boundary {
                rings: cells.region_of(shape).rings().map(<[_]>::to_vec).collect(),
                loose: loose.map(|ends| ends.map(|end| cells.grid.to_world(end))).collect(),
            })
        })
    }
}

/// An outline, turned and scaled into steps round its origin.
#[derive(Clone, Copy)]
pub(super) struct ScaledOutline<'a> {
    pub outline: &'a Outline2d,
    pub matrix: DMat2,
    /// Its true form, if it is round.
    pub round: Option<Capsule>,
}

impl<'a> ScaledOutline<'a> {
    pub fn new(outline: &'a Outline2d, matrix: DMat2, step: f64) -> Self {
        Self { outline, matrix, round: outline.capsule_under(matrix, step) }
    }

    /// See [`Body::new`].
    pub fn body(&self, margin: f64, padding: f64) -> Body {
        match self.round {
            Some(capsule) => Body::round(with_margin(capsule, margin)),
            None => Body::new(self.outline, DVec2::ZERO, self.matrix, margin, padding),
        }
    }

    /// The tolerance by which it is swept smaller at `origin`.
    pub fn tolerance(&self, origin: DVec2) -> f64 {
        flush_tolerance(origin.abs() + self.matrix.abs() * self.outline.0.bounds.magnitude())
    }
}

/// A capsule grown or shrunk by a margin. It keeps some radius.
#[inline]
pub(super) fn with_margin(capsule: Capsule, margin: f64) -> Capsule {
    capsule.grown(margin.max(-0.75 * capsule.radius))
}

/// Segments round a pivot, in steps. Each point is the start of one.
#[derive(Clone, Debug, Default)]
pub(super) struct Body {
    pub points: List<DVec2>,
    /// The index of each segment's end.
    pub next: List<u32>,
    /// The index of the first point of each ring and loose segment.
    pub firsts: smallvec::SmallVec<[u32; 4]>,
    /// For a round shape, whose one segment is its core.
    pub radius: f64,
    pub bounds: Aabb2,
}

impl Body {
    pub fn round(capsule: Capsule) -> Self {
        let mut body = Self { radius: capsule.radius, bounds: capsule.bounds(), ..Self::default() };
        body.add_ring(capsule.ends.into_iter().take(1 + usize::from(capsule.ends[0] != capsule.ends[1])));
        body
    }

    /// The polygon of `outline` less `pivot`, times `matrix`.
    pub fn exact(outline: &Outline2d, pivot: DVec2, matrix: DMat2) -> Self {
        Self::new(outline, pivot, matrix, 0.0, 0.0)
    }

    /// The same with the rings moved outwards by `margin`, and with a box of half-width `padding`,
    /// if that is not 0, round each loose segment. The indices do not depend on `margin`.
    pub fn new(outline: &Outline2d, pivot: DVec2, matrix: DMat2, margin: f64, padding: f64) -> Self {
        let boundary = outline.boundary();
        let mut body = Self::default();
        let margin = margin * matrix.determinant().signum();
        for ring in &boundary.rings {
            let point = |index: usize| matrix * (*ring.get(index).unwrap_or(&ring[0]) - pivot);
            let side = |from: DVec2, to: DVec2| {
                if margin == 0.0 { (DVec2::ZERO, 0.0) } else { (to - from).normalize_and_length() }
            };
            let mut before = side(point(ring.len() - 1), point(0));
            body.add_ring((0..ring.len()).map(|index| {
                let (at, after) = (point(index), side(point(index), point(index + 1)));
                let (into, length) = std::mem::replace(&mut before, after);
                // The offset that moves both sides at this corner out by the margin.
                let mitre = -(into + after.0).perp() * (margin / (1.0 + into.dot(after.0)).max(1e-12));
                // A sharp tip may draw back a long way, but must not shoot out.
                let shoots_out = mitre.dot(into - after.0) > 0.0;
                let longest =
                    if shoots_out { 4.0 * margin.abs() } else { (length.min(after.1) / 2.0).max(margin.abs()) };
                at + if mitre.length_squared() > longest * longest { mitre.normalize() * longest } else { mitre }
            }));
        }
        for ends in &boundary.loose {
            let [from, to] = ends.map(|end| matrix * (end - pivot));
            if padding == 0.0 {
                body.add_ring([from, to]);
            } else {
                let along = (to - from).normalize_or(DVec2::X) * (padding + margin * matrix.determinant().signum());
                let aside = along.perp() * matrix.determinant().signum();
                body.add_ring([from - along - aside, to + along - aside, to + along + aside, from - along + aside]);
            }
        }
        body.bounds = Aabb::around(body.points.iter().copied());
        body
    }

    /// Whether `outline` has no inside at all.
    pub fn is_thin(outline: &Outline2d) -> bool {
        outline.boundary().rings.is_empty()
    }

    fn add_ring(&mut self, points: impl IntoIterator<Item = DVec2>) {
        let first = self.points.len() as u32;
        self.points.extend(points);
        self.next.extend((first + 1..self.points.len() as u32).chain([first]));
        self.firsts.push(first);
    }

    #[inline(always)]
    pub fn segment(&self, index: usize) -> [DVec2; 2] {
        [self.points[index], self.points[self.next[index] as usize]]
    }

    #[inline(always)]
    pub fn side(&self, index: usize) -> Capsule {
        Capsule { ends: self.segment(index), radius: self.radius }
    }

    /// Its sides, each once.
    pub fn sides(&self) -> impl Iterator<Item = Capsule> + '_ {
        (0..if self.radius > 0.0 { 1 } else { self.points.len() }).map(|index| self.side(index))
    }

    pub fn holds(&self, point: DVec2) -> bool {
        let ends = self.firsts.iter().skip(1).copied().chain([self.points.len() as u32]);
        let rings = self.firsts.iter().zip(ends).map(|(&first, end)| &self.points[first as usize..end as usize]);
        winding(rings.flat_map(ring_sides), point) != 0
    }
}
