//! The portal between two cells: what their sides share, less any sheet that lies there.

use glam::DVec3;

use super::sides::CellSide;
use crate::exact::space::{Plane, RationalPoint, Sign, Triangle};
use crate::solid::corefine::Projection;

/// A convex polygon: each corner, with the plane that the edge from it is on.
#[derive(Clone)]
pub(crate) struct Polygon<'a> {
    pub support: &'a Plane,
    pub corners: Vec<(RationalPoint, Plane)>,
}

impl<'a> Polygon<'a> {
    fn of(side: &CellSide<'a>) -> Self {
        let planes = side.rim().map(|(axis, end)| side.room.plane(side.cell, axis, end).clone());
        let corners = side.corners().into_iter().cloned().zip(planes).collect();
        Self { support: side.room.plane(side.cell, side.axis, side.end), corners }
    }

    /// The part on one side of a plane, if that has an area.
    pub fn clip(self, plane: &Plane, keep: Sign) -> Option<Self> {
        let sides: Vec<_> = self.corners.iter().map(|corner| keep * plane.side(&corner.0)).collect();
        if !sides.contains(&-1) || !sides.contains(&1) {
            return sides.contains(&1).then_some(self);
        }
        let mut corners = Vec::new();
        for (index, (corner, edge)) in self.corners.into_iter().enumerate() {
            let (here, next) = (sides[index], sides[(index + 1) % sides.len()]);
            let crossing = (here * next < 0)
                .then(|| (Plane::meet([self.support, &edge, plane]), if here > 0 { plane } else { &edge }.clone()));
            if here >= 0 {
                corners.push((corner, if here == 0 && next < 0 { plane.clone() } else { edge }));
            }
            corners.extend(crossing);
        }
        Some(Self { corners, ..self })
    }

    pub fn points(&self) -> Vec<DVec3> {
        self.corners.iter().map(|corner| corner.0.at).collect()
    }
}

impl<'a> CellSide<'a> {
    /// Whether a sheet may lie in this side.
    pub fn may_hold_sheet(&self) -> bool {
        !self.room.upright_sheets().is_empty() && !self.is_on_border()
    }

    /// What this side shares with `other`.
    pub fn shared_with(&self, other: &CellSide) -> Option<Polygon<'a>> {
        other.rim().into_iter().try_fold(Polygon::of(self), |shared, (axis, end)| {
            shared.clip(other.room.plane(other.cell, axis, end), [1, -1][end])
        })
    }

    /// The parts of that which no sheet covers.
    pub fn openings_to(&self, other: &CellSide) -> Vec<Polygon<'a>> {
        let (mut openings, support) =
            (Vec::from_iter(self.shared_with(other)), self.room.plane(self.cell, self.axis, self.end));
        let is_in_side = |sheet: &&Triangle| sheet.iter().all(|&corner| support.side(&corner.into()) == 0);
        for &sheet in self.room.upright_sheets().iter().filter(is_in_side) {
            let edges = Projection::of(&sheet).edge_planes(sheet);
            for opening in std::mem::take(&mut openings) {
                // What is outside an edge of the triangle stays open. What is inside all three is blocked.
                edges.iter().try_fold(opening, |rest, edge| {
                    openings.extend(rest.clone().clip(edge, -1));
                    rest.clip(edge, 1)
                });
            }
        }
        openings
    }
}
