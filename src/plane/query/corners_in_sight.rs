//! The corners of polygons that a route can go to next, from a point or from a circle.

use glam::DVec2;
use rustc_hash::FxHashSet;

use super::Obstacles;
use super::beams::{Beam, Lamp, Watcher};
use super::route::Ellipse;
use super::segments::nearest_on;
use crate::exact::ExactPoint;
use crate::plane::map::{EdgeId, Place, Side, VertexId, Window};

pub(super) struct Lookout<'a> {
    pub obstacles: Obstacles<'a>,
    pub lamp: Lamp<'a>,
    /// Whether anything was left out for lying outside the ellipse.
    pub is_cut_short: bool,
}

struct Scout {
    ellipse: Ellipse,
    sees: Vec<VertexId>,
    is_cut_short: bool,
}

impl Watcher for Scout {
    fn is_spent(&mut self, beam: &Beam, run: f64) -> bool {
        let is_left = self.ellipse.is_left(beam, run);
        self.is_cut_short |= is_left;
        is_left
    }

    fn reaches(&mut self, vertex: VertexId, _: Side, _: bool) {
        self.sees.push(vertex);
    }

    fn ends(&mut self, _: Beam, _: Option<EdgeId>) {}
}

impl Lookout<'_> {
    /// The corners within `ellipse` that are in sight of a grid point.
    pub fn corners_from(&mut self, origin: DVec2, place: Place, ellipse: Ellipse) -> Vec<VertexId> {
        let mut scout = Scout { ellipse, sees: Vec::new(), is_cut_short: false };
        Beam::ALL.into_iter().for_each(|beam| self.lamp.shine(origin, place, beam, &mut scout));
        self.is_cut_short |= scout.is_cut_short;
        self.only_corners(scout.sees)
    }

    /// The corners within `ellipse` that are in sight of any point of a circle, and some more.
    ///
    /// A string from the centre by way of such a point to the corner, when pulled taut, bends only at
    /// corners and always to one side, and the line of each link passes through the circle. So from each
    /// corner that is found, it is enough to look on within the narrow wedge of such lines.
    pub fn corners_from_circle(&mut self, centre: DVec2, radius: f64, ellipse: &Ellipse) -> Vec<VertexId> {
        let (Obstacles { core, accepts }, map) = (self.obstacles, &self.obstacles.core.map);
        // The string may pass through the polygons that reach into the circle.
        let place = map.locate(&centre);
        let mut passed: FxHashSet<_> = self.obstacles.at(place).into_iter().collect();
        self.obstacles.for_each_side(
            &Window::around(centre - radius, centre + radius),
            &mut { usize::MAX },
            |shape, side| {
                passed.extend((nearest_on(side, centre).distance(centre) <= radius).then_some(shape));
            },
        );
        let others = Obstacles { core, accepts: &|shape| !passed.contains(&shape) && accepts(shape) };
        let (mut lamp, mut scout) = (
            Lamp::new(others),
            Scout { ellipse: ellipse.seen_from(DVec2::ZERO), sees: Vec::new(), is_cut_short: false },
        );
        Beam::ALL.into_iter().for_each(|beam| lamp.shine(centre, place, beam, &mut scout));
        let (in_sight, mut corners) = (self.only_corners(std::mem::take(&mut scout.sees)), Vec::new());
        for sense in [1.0, -1.0] {
            let (mut seen, mut open): (FxHashSet<_>, _) = (in_sight.iter().copied().collect(), in_sight.clone());
            while let Some(vertex) = open.pop() {
                let (at, gap) = (map[vertex].at, map[vertex].at - centre);
                let sine = ((radius + 2.0) / gap.length()).min(1.0);
                let furthest = DVec2::new((1.0 - sine * sine).sqrt(), sine * sense).rotate(gap);
                if others.can_bend(vertex, [gap, furthest], sense) {
                    scout.ellipse = ellipse.seen_from(gap);
                    let beams = if sense > 0.0 { Beam::between(gap, furthest) } else { Beam::between(furthest, gap) };
                    beams.into_iter().for_each(|beam| lamp.shine(at, Place::Vertex(vertex), beam, &mut scout));
                    open.extend(scout.sees.drain(..).filter(|&found| self.is_corner(found) && seen.insert(found)));
                }
            }
            corners.extend(seen);
        }
        self.lamp.work += lamp.work;
        self.is_cut_short |= scout.is_cut_short;
        corners.sort_unstable();
        corners.dedup();
        corners
    }

    fn only_corners(&self, mut vertices: Vec<VertexId>) -> Vec<VertexId> {
        vertices.sort_unstable();
        vertices.dedup();
        vertices.retain(|&vertex| self.is_corner(vertex));
        vertices
    }

    fn is_corner(&self, vertex: VertexId) -> bool {
        self.obstacles.core.map.point(vertex).lines().is_none() && !self.obstacles.at(Place::Vertex(vertex)).is_empty()
    }
}

impl Obstacles<'_> {
    /// Whether a string that comes along a direction between `ways` could bend round `vertex`, to the
    /// left if `sense` is 1.
    fn can_bend(&self, vertex: VertexId, ways: [DVec2; 2], sense: f64) -> bool {
        let map = &self.core.map;
        let mut sides = Side::BOTH
            .into_iter()
            .flat_map(|side| {
                map.fan(vertex, side)
                    .filter(|&edge| self.blocks(edge))
                    .map(move |edge| map.line(edge).direction() * side.sign())
            })
            .peekable();
        sides.peek().is_some() && sides.all(|along| ways.iter().any(|way| way.perp_dot(along) * sense >= 0.0))
    }
}
