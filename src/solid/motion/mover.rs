//! How a solid moves from time 0 to time 1.

use glam::{DAffine3, DMat3, DVec3};

use crate::mesh::Bounds;
use crate::solid::Placed;
use crate::solid::form::Form;

/// The pivot goes in a straight line, while the solid turns and changes its scale at an even rate.
#[derive(Clone, Copy)]
pub(super) struct Mover<'a> {
    pub form: &'a Form,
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
}

impl<'a> Mover<'a> {
    pub fn still(placed: &Placed<'a>) -> Self {
        let (DAffine3 { matrix3: matrix, translation: origin }, zero) = (placed.place.to_steps, DVec3::ZERO);
        Self {
            form: placed.form,
            pivot: zero,
            matrix,
            growth: DMat3::ZERO,
            origin,
            shift: zero,
            turn: zero,
            shrink: 0.0,
        }
    }

    #[inline]
    pub fn rotation(&self, time: f64) -> DMat3 {
        match self.turn.normalize_and_length() {
            (axis, angle) if angle * time != 0.0 => DMat3::from_axis_angle(axis, angle * time),
            _ => DMat3::IDENTITY,
        }
    }

    /// From its own coordinates to steps.
    pub fn pose(&self, time: f64) -> DAffine3 {
        let matrix3 = self.rotation(time) * (self.matrix + self.growth * time);
        DAffine3 { matrix3, translation: self.origin + self.shift * time - matrix3 * self.pivot }
    }

    /// The way from the pivot to a vertex at time 0, and what growth adds to it.
    #[inline]
    pub fn arm(&self, vertex: u32) -> [DVec3; 2] {
        let local = self.form.positions[vertex as usize].as_dvec3() - self.pivot;
        let mut arm = self.matrix * local;
        if self.shrink != 0.0 {
            let inward = self.form.inward()[vertex as usize].as_dvec3() * self.shrink;
            arm += (0..3).map(|axis| self.matrix.col(axis).normalize() * inward[axis]).sum::<DVec3>();
        }
        [arm, self.growth * local]
    }

    /// How far shrinking can move a vertex.
    pub fn slack(&self) -> f64 {
        2.0 * f64::from(Form::MAX_INWARD) * self.shrink
    }

    /// Bounds on the distance from the pivot of points in a box, and on what growth adds to it.
    #[inline]
    pub fn reach(&self, [centre, half]: [DVec3; 2]) -> [f64; 2] {
        [&self.matrix, &self.growth]
            .map(|matrix| ((*matrix * (centre - self.pivot)).abs() + matrix.abs() * half).length())
    }

    /// A bound on the acceleration of points within `reach`.
    #[inline]
    pub fn acceleration(&self, [reach, growth]: [f64; 2]) -> f64 {
        let turn = self.turn.length();
        turn * (turn * (reach + growth + self.slack()) + 2.0 * growth)
    }

    /// A box that holds it all the time, if it is moved along by `shift` times the time.
    pub fn hull(&self) -> Bounds {
        let local = self.form.boxes.bounds().unwrap_or(Bounds::around([self.pivot]));
        let [reach, growth] = self.reach([local.centre(), local.half_size()]);
        let swing = (self.turn.length() * (reach + growth) + growth).min(2.0 * (reach + growth));
        let ball = Bounds::around([self.origin]).grown(DVec3::splat(reach + growth));
        local
            .transformed(&self.pose(0.0))
            .grown(DVec3::splat(swing))
            .common(&ball)
            .grown(DVec3::splat(self.slack() + 1.0))
    }
}

/// From when to when, between 0 and 1, a point that goes from `start` by `way` is within `half` of
/// the origin along each axis.
#[inline(always)]
pub(in crate::solid) fn time_within(start: DVec3, way: DVec3, half: DVec3) -> Option<[f64; 2]> {
    let (mut enters, mut leaves) = (0.0, 1.0);
    for axis in 0..3 {
        // With no way, these are infinite, or NaN right on the border.
        let (middle, span) = (-start[axis] * way[axis].signum(), way[axis].abs().recip());
        let (first, last) = ((middle - half[axis]) * span, (middle + half[axis]) * span);
        enters = if first > enters { first } else { enters };
        leaves = if last < leaves { last } else { leaves };
    }
    (enters <= leaves).then_some([enters, leaves])
}
