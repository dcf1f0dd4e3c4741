//! The opening between two cells: what their sides share, less any sheet that hangs there.

use glam::DVec3;

use super::links::Side;
use crate::exact::space::{Plane, Sign, Spot};
use crate::solid::boolean::Outlook;

/// A convex polygon: each corner, with the plane that the edge from it is on.
#[derive(Clone)]
pub(super) struct Polygon<'a> {
    support: &'a Plane,
    corners: Vec<(Spot, Plane)>,
}

impl<'a> Polygon<'a> {
    pub fn new(support: &'a Plane, corners: Vec<(Spot, Plane)>) -> Self {
        Self { support, corners }
    }

    fn of(side: &Side<'a>) -> Self {
        let planes = side.rim().map(|(axis, end)| side.room.plane(side.cell, axis, end).clone());
        Self::new(
            side.room.plane(side.cell, side.axis, side.end),
            side.corners().into_iter().cloned().zip(planes).collect(),
        )
    }

    /// The part on one side of a plane, if that has an area.
    pub fn clip(self, plane: &Plane, keep: Sign) -> Option<Self> {
        let sides: Vec<_> = self.corners.iter().map(|corner| keep * plane.side(&corner.0)).collect();
        if !sides.contains(&-1) || !sides.contains(&1) {
            return sides.contains(&1).then_some(self);
        }
        let mut corners = Vec::new();
        for (index, (corner, edge)) in self.corners.into_iter().enumerate() {
            let (own, next) = (sides[index], sides[(index + 1) % sides.len()]);
            let crossing = (own * next < 0)
                .then(|| (Plane::meet([self.support, &edge, plane]), if own > 0 { plane } else { &edge }.clone()));
            corners.extend((own >= 0).then(|| (corner, if own == 0 && next < 0 { plane.clone() } else { edge })));
            corners.extend(crossing);
        }
        Some(Self { corners, ..self })
    }

    pub fn points(&self) -> Vec<DVec3> {
        self.corners.iter().map(|corner| corner.0.at).collect()
    }
}

impl<'a> Side<'a> {
    /// Whether a sheet may hang in this side.
    pub fn has_curtains(&self) -> bool {
        !self.room.curtains.is_empty() && !self.room.is_on_fence(self.cell, self.axis, self.end)
    }

    /// What this side shares with `other`.
    pub fn shared_with(&self, other: &Side) -> Option<Polygon<'a>> {
        other.rim().into_iter().try_fold(Polygon::of(self), |shared, (axis, end)| {
            shared.clip(other.room.plane(other.cell, axis, end), [1, -1][end])
        })
    }

    /// The parts of that which no sheet covers.
    pub fn openings_to(&self, other: &Side) -> Vec<Polygon<'a>> {
        let (mut openings, support) =
            (Vec::from_iter(self.shared_with(other)), self.room.plane(self.cell, self.axis, self.end));
        for &curtain in
            self.room.curtains.iter().filter(|curtain| curtain.iter().all(|&corner| support.side(&corner.into()) == 0))
        {
            let edges = Outlook::of(&curtain).edge_planes(curtain);
            for opening in std::mem::take(&mut openings) {
                edges.iter().try_fold(opening, |rest, edge| {
                    openings.extend(rest.clone().clip(edge, -1));
                    rest.clip(edge, 1)
                });
            }
        }
        openings
    }
}
