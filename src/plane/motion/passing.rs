//! The contacts that shapes made on their way between two poses.

use std::ops::ControlFlow;

use glam::{Affine2, DMat2, DVec2, Vec2};

use super::body::Body;
use super::impact::{Impact, Mover, Slice};
use super::path::Path;
use super::sweep::MAX_TURN;
use super::sweep::Wanted;
use crate::plane::arrangement::{ShapeId, widen};
use crate::plane::contact_log::ordered;
use crate::plane::place::check_pose;
use crate::plane::query::Obstacles;
use crate::plane::query::segments::{bounds, boxes_meet, nearest_on};
use crate::plane::{Key, Outline2d, PlaneModel, ShapeError};
use crate::scratch::List;
use crate::tasks::gather_into;

/// How a shape came to the pose that it has now.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Travel<K> {
    /// The key of the shape.
    pub entity: K,
    /// Its pose before, or `None` if it jumped or was not there. Then nothing meets it on the way.
    pub from: Option<Affine2>,
    /// Whether its contacts are wanted. Those of two shapes that are not swept are not looked for.
    pub swept: bool,
    /// The point that went in a straight line while it turned, in its own coordinates.
    pub pivot: Vec2,
    /// About how many radians it turned. Only whole turns are taken from this.
    pub turn: f32,
}

impl<K> Travel<K> {
    /// A shape that came from `from` by the shorter turn about its origin.
    pub fn moved(entity: K, from: Affine2) -> Self {
        Self::new(entity, Some(from), false)
    }

    /// The same, for a shape whose contacts are wanted.
    pub fn swept(entity: K, from: Affine2) -> Self {
        Self::new(entity, Some(from), true)
    }

    /// A shape that jumped or was not there, which nothing meets on the way.
    pub fn jumped(entity: K) -> Self {
        Self::new(entity, None, false)
    }

    pub(crate) fn new(entity: K, from: Option<Affine2>, swept: bool) -> Self {
        Self { entity, from, swept, pivot: Vec2::ZERO, turn: 0.0 }
    }
}

/// The first time that two outlines touched on the way.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PassingContact<K, V = Vec2> {
    /// The shapes, with the lesser key first.
    pub pair: [K; 2],
    /// The share of the way, from 0 to 1.
    pub time: f32,
    /// Where they touched.
    pub point: V,
    /// The unit normal there, from the second shape towards the first.
    pub normal: V,
}

/// A [`Travel`], in steps.
struct Journey {
    shape: ShapeId,
    pivot: DVec2,
    matrix: DMat2,
    path: Path,
    swept: bool,
    /// No point gets further than this from the pivot.
    reach: f64,
    bounds: [DVec2; 2],
}

impl Journey {
    fn body(&self, outline: &Outline2d) -> Body {
        Body::exact(outline, self.pivot, self.matrix)
    }

    fn comes_near(&self, other: &Self) -> bool {
        let gap = other.path.origin - self.path.origin;
        nearest_on([gap, gap + other.path.shift - self.path.shift], DVec2::ZERO).length() <= self.reach + other.reach
    }
}

fn first_impact([own, other]: [Mover; 2]) -> Option<Impact> {
    let mut time = 0.0;
    while time < 1.0 {
        let times = [time, Slice::end(time, own.path.turn.abs() + other.path.turn.abs())];
        if let Some(impact) = Slice::new(own, times).against_slice(&Slice::new(other, times)) {
            return Some(impact);
        }
        time = times[1];
    }
    None
}

impl<K: Key> PlaneModel<K> {
    /// The pairs whose outlines touched while shapes moved to their present poses, all over the
    /// same span of time, in order of key. Shapes that `travels` leaves out stood still.
    ///
    /// No contact is missed at any speed, and paths that cross at different times make none. Only
    /// pairs whose layers interact count.
    pub fn passing_contacts(&self, travels: &[Travel<K>]) -> Result<Vec<PassingContact<K>>, ShapeError> {
        let mut contacts = Vec::new();
        self.list_passing_contacts(travels, &mut contacts).map(|()| contacts)
    }

    /// As [`Self::passing_contacts`], into an empty list.
    pub(crate) fn list_passing_contacts(
        &self,
        travels: &[Travel<K>],
        contacts: &mut Vec<PassingContact<K>>,
    ) -> Result<(), ShapeError> {
        let (mut moved, mut journeys) = (List::default(), List::default());
        for (index, travel) in travels.iter().enumerate() {
            moved.push((self.row(travel.entity)?, index));
        }
        moved.sort_unstable();
        moved.dedup_by_key(|entry| entry.0);
        moved.iter().try_for_each(|&(_, index)| self.check_travel(&travels[index]))?;
        gather_into(&mut journeys, moved.len(), 256, |run, journeys| {
            moved[run.clone()].iter().for_each(|entry| self.core.shapes.prefetch(entry.0.0 as usize, 1));
            journeys.extend(moved[run].iter().filter_map(|&(shape, index)| self.journey(shape, &travels[index])));
        });

        // The cells hold only where movers are now, so their paths are paired off along one axis.
        let spread = |axis: usize| {
            let [low, high] = bounds(journeys.iter().map(|journey| journey.path.origin));
            (high - low)[axis]
                / journeys.iter().map(|journey| (journey.bounds[1] - journey.bounds[0])[axis]).sum::<f64>()
        };
        let axis = usize::from(spread(1) > spread(0));
        journeys.sort_unstable_by(|a, b| a.bounds[0][axis].total_cmp(&b.bounds[0][axis]).then(a.shape.cmp(&b.shape)));
        let boxes: List<_> = journeys.iter().map(|journey| journey.bounds).collect();
        gather_into(contacts, journeys.len(), 64, |run, contacts| {
            for (index, own) in run.map(|index| (index, &journeys[index])) {
                let Some(outline) = &self.core.shapes[own.shape].outline else { continue };
                let body = std::cell::LazyCell::new(|| own.body(outline));
                let mover = || Mover { body: &body, path: &own.path };
                if own.swept && moved.len() < self.core.shapes.len() {
                    self.core.map.prefetch_box(own.bounds);
                    let is_still = |shape| moved.binary_search_by_key(&shape, |entry| entry.0).is_err();
                    let firsts = self.first_impacts(own.shape, mover(), is_still);
                    contacts
                        .extend(firsts.iter().map(|(other, impact)| self.passing_contact([own.shape, *other], impact)));
                }
                let later = (index + 1..boxes.len()).take_while(|&other| boxes[other][0][axis] <= own.bounds[1][axis]);
                for other in
                    later.filter(|&other| boxes_meet(own.bounds, boxes[other], 0.0)).map(|other| &journeys[other])
                {
                    if (own.swept || other.swept)
                        && own.comes_near(other)
                        && self.interact(own.shape, other.shape)
                        && let Some(outline) = &self.core.shapes[other.shape].outline
                        && let Some(impact) =
                            first_impact([mover(), Mover { body: &other.body(outline), path: &other.path }])
                    {
                        contacts.push(self.passing_contact([own.shape, other.shape], &impact));
                    }
                }
            }
        });
        contacts.sort_unstable_by_key(|contact| contact.pair);
        Ok(())
    }

    /// The first impact of `shape` with each that stood still.
    fn first_impacts(
        &self,
        shape: ShapeId,
        mover: Mover,
        is_still: impl Fn(ShapeId) -> bool,
    ) -> List<(ShapeId, Impact)> {
        // Most edges are of the shape that was asked about last.
        let last = std::cell::Cell::new((shape, false));
        let accepts = |other: ShapeId| {
            if other != shape && other != last.get().0 {
                last.set((other, is_still(other) && self.interact(shape, other)));
            }
            other != shape && last.get().1
        };
        let mut firsts: List<(ShapeId, Impact)> = List::default();
        let obstacles = Obstacles { core: &self.core, accepts: &accepts };
        let _ = obstacles.for_each_slice::<()>(mover, Wanted::AllHits, |slice, _, near| {
            for obstacle in near {
                let known = firsts.binary_search_by_key(&obstacle.shape, |first| first.0);
                match (slice.against_still(obstacle.ends, known.map_or(1.0, |index| firsts[index].1.time)), known) {
                    (Some(impact), Ok(index)) => firsts[index].1 = impact,
                    (Some(impact), Err(index)) => firsts.insert(index, (obstacle.shape, impact)),
                    (None, _) => {}
                }
            }
            ControlFlow::Continue(())
        });
        firsts
    }

    fn passing_contact(&self, [own, other]: [ShapeId; 2], impact: &Impact) -> PassingContact<K> {
        let pair = ordered(self.key(own), self.key(other));
        let normal = if pair[0] == self.key(own) { impact.normal } else { -impact.normal };
        let point = self.core.grid.to_world(impact.point).as_vec2();
        PassingContact { pair, time: impact.time as f32, point, normal: normal.as_vec2() + 0.0 }
    }

    /// Whether [`Self::passing_contacts`] would take `travel`, if its shape is in the model.
    pub(crate) fn check_travel(&self, travel: &Travel<K>) -> Result<(), ShapeError> {
        let Some(from) = travel.from else { return Ok(()) };
        check_pose(from)?;
        // Far enough for any shape that was in range, and near enough for the arithmetic.
        let is_near = |point: Vec2| f64::from(point.abs().max_element()) <= 1024.0 * self.core.grid.range();
        if travel.pivot.is_finite() && is_near(from.transform_point2(travel.pivot)) && travel.turn.abs() <= MAX_TURN {
            Ok(())
        } else {
            Err(ShapeError::BadArgument(
                "a swept move must start near the grid's range, and make at most a thousand turns",
            ))
        }
    }

    /// `None` for a jump.
    fn journey(&self, shape: ShapeId, travel: &Travel<K>) -> Option<Journey> {
        let (row, step) = (&self.core.shapes[shape], self.core.grid.step());
        let (outline, from) = (row.outline.as_ref()?, travel.from?);
        let (from, to, pivot) = (widen(from), row.pose(), travel.pivot.as_dvec2());
        let change = to.matrix2 * from.matrix2.inverse();
        // A shape that was mirrored flattens and unfolds; any other makes the nearest turn.
        let least = (change.x_axis.y - change.y_axis.x).atan2(change.x_axis.x + change.y_axis.y);
        let least = if change.determinant() > 0.0 && from.matrix2 != to.matrix2 { least } else { 0.0 };
        let turn = least + ((f64::from(travel.turn) - least) / std::f64::consts::TAU).round() * std::f64::consts::TAU;
        let growth =
            if from.matrix2 == to.matrix2 { DMat2::ZERO } else { DMat2::from_angle(-least) * change - DMat2::IDENTITY };
        let [origin, end] = [from, to].map(|pose| pose.transform_point2(pivot) / step);

        let reach_at = |matrix: DMat2| {
            outline
                .0
                .list
                .iter()
                .fold(0.0f64, |reach, corner| reach.max((matrix * (corner.at - pivot)).length_squared()))
        };
        let reach = reach_at(from.matrix2).max(reach_at(to.matrix2)).sqrt() / step + 1.0;
        Some(Journey {
            shape,
            pivot,
            matrix: from.matrix2 / step,
            path: Path { origin, shift: end - origin, turn, growth },
            swept: travel.swept,
            reach,
            bounds: [origin.min(end) - reach, origin.max(end) + reach],
        })
    }
}
