//! How a solid moves from time 0 to time 1.

use glam::{DAffine3, DMat3, DVec3};

use crate::base::angles;
use crate::bvh::Aabb3;
use crate::model::UNEVENNESS;
use crate::solid::collide::Placed;
use crate::solid::shape::{Form, Geometry};

/// The pivot goes in a straight line, while the solid turns and changes its scale at an even rate.
#[derive(Clone, Copy)]
pub(super) struct Mover<'a> {
    pub solid: &'a Geometry,
    /// As in [`Placement`](crate::solid::Placement).
    pub round_scale: f64,
    /// In its own coordinates.
    pub pivot: DVec3,
    /// From its own coordinates to steps, at time 0.
    pub matrix: DMat3,
    /// What is added to that by time 1, before it is turned.
    pub growth: DMat3,
    pub origin: DVec3,
    pub shift: DVec3,
    /// The axis, times the angle.
    pub turn: DVec3,
    /// By how many steps its faces are taken inward.
    pub shrink: f64,
    /// The gap that it is to be left with after a hit.
    pub skin: f64,
}

/// The triangles of a mover, or one of its round parts.
#[derive(Clone, Copy)]
pub(super) struct Part<'a> {
    pub mover: &'a Mover<'a>,
    /// For a round part, its core.
    pub form: &'a Form,
    /// In steps; 0 for triangles.
    pub radius: f64,
    /// By how many steps its faces are taken inward, or its radius is made less.
    pub shrink: f64,
}

impl Part<'_> {
    /// The vector from the pivot to a vertex at time 0, and what growth adds to it by time 1.
    #[inline]
    pub fn arm(&self, vertex: u32) -> [DVec3; 2] {
        let Mover { pivot, matrix, growth, .. } = self.mover;
        let local = self.form.positions[vertex as usize].as_dvec3() - *pivot;
        let mut arm = *matrix * local;
        if self.shrink != 0.0 && self.radius == 0.0 {
            let inward = self.form.inward()[vertex as usize].as_dvec3() * self.shrink;
            arm += (0..3).map(|axis| matrix.col(axis).normalize() * inward[axis]).sum::<DVec3>();
        }
        [arm, *growth * local]
    }

    /// The radius that it is swept with.
    #[inline]
    pub fn swept_radius(&self) -> f64 {
        self.radius - self.shrink.min(0.75 * self.radius)
    }
}

impl<'a> Mover<'a> {
    pub fn still(placed: &Placed<'a>) -> Self {
        let DAffine3 { matrix3: matrix, translation: origin } = placed.place.to_steps;
        let (solid, round_scale, [pivot, shift, turn]) = (placed.solid, placed.place.round_scale, [DVec3::ZERO; 3]);
        Self { solid, round_scale, pivot, matrix, growth: DMat3::ZERO, origin, shift, turn, shrink: 0.0, skin: 0.0 }
    }

    /// Its round parts, and then its triangles.
    #[inline]
    pub fn parts(&'a self) -> impl Iterator<Item = Part<'a>> {
        let (rounds, mesh) = match self.round_scale > 0.0 {
            true => (&self.solid.rounds[..], self.solid.rest.as_ref().map(|rest| rest.form())),
            false => (&[][..], Some(self.solid.form())),
        };
        let rounds = rounds.iter().map(|part| (part.core(), (f64::from(part.radius) * self.round_scale).max(1.0)));
        let parts = rounds.chain(mesh.map(|form| (form, 0.0)));
        parts.map(|(form, radius)| Part { mover: self, form, radius, shrink: self.shrink })
    }

    /// Whether it is a sphere round its pivot, which no turn changes.
    #[inline]
    pub fn is_ball(&self) -> bool {
        let is_centred = matches!(&self.solid.rounds[..], [part] if part.ends.map(DVec3::from) == [self.pivot; 2]);
        self.round_scale > 0.0 && self.solid.rest.is_none() && is_centred
    }

    /// Whether it neither turns nor scales.
    #[inline]
    pub fn is_straight(&self) -> bool {
        self.turn == DVec3::ZERO && self.growth == DMat3::ZERO
    }

    #[inline]
    pub fn rotation(&self, time: f64) -> DMat3 {
        match self.turn.normalize_and_length() {
            (axis, angle) if angle * time != 0.0 => DMat3::from_quat(angles::turn_about(axis, angle * time)),
            _ => DMat3::IDENTITY,
        }
    }

    /// From its own coordinates to steps.
    pub fn pose(&self, time: f64) -> DAffine3 {
        let matrix3 = self.rotation(time) * (self.matrix + self.growth * time);
        DAffine3 { matrix3, translation: self.origin + self.shift * time - matrix3 * self.pivot }
    }

    /// How far shrinking can move a vertex.
    pub fn slack(&self) -> f64 {
        2.0 * f64::from(Form::MAX_INWARD) * self.shrink
    }

    /// Bounds on how far the points of a box are from the pivot, and on what growth adds to that.
    #[inline]
    pub fn radii(&self, [centre, half]: [DVec3; 2]) -> [f64; 2] {
        [&self.matrix, &self.growth]
            .map(|matrix| ((*matrix * (centre - self.pivot)).abs() + matrix.abs() * half).length())
    }

    /// A bound on the acceleration of points within these [`Self::radii`]: centripetal, and Coriolis from
    /// the growth.
    #[inline]
    pub fn acceleration(&self, [radius, growth]: [f64; 2]) -> f64 {
        let turn = self.turn.length();
        turn * (turn * (radius + growth + self.slack()) + 2.0 * growth)
    }

    /// A box that holds it at time 0, and at any later time t once the box is moved by `shift` times t.
    pub fn hull(&self) -> Aabb3 {
        let local = self.solid.bounds.unwrap_or(Aabb3::at(self.pivot));
        // Under a scale that is nearly uniform, a round part may reach a little past its box.
        let local = local.grown(local.half_size() * if self.round_scale > 0.0 { 2.0 * UNEVENNESS } else { 0.0 });
        if self.is_straight() {
            return local.transformed(&self.pose(0.0)).grown(self.slack() + 1.0);
        }
        let [radius, growth] = self.radii([local.centre(), local.half_size()]);
        let swing = (self.turn.length() * (radius + growth) + growth).min(2.0 * (radius + growth));
        let ball = Aabb3::at(self.origin).grown(radius + growth);
        local.transformed(&self.pose(0.0)).grown(swing).intersection(&ball).grown(self.slack() + 1.0)
    }
}
