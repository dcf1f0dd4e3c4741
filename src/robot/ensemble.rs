//! Several robots and moving obstacles as one robot, so that one check follows them all.

use glam::{Affine3A, DAffine3, DVec3};

use super::error::RobotError;
use super::joint::{Joint, add_free_joint};
use super::trajectory::Trajectory;
use super::tree::Robot;
use crate::model::ShapeError;
use crate::solid::Solid;

/// Robots and obstacles that move at the same time, by one clock.
///
/// Put its [`Self::robot`] in a [`Workcell`](super::Workcell) with the obstacles that stand still, and check
/// its [`Self::trajectory`]. Each robot is tested against itself and everything else, with the margin for
/// obstacles. Obstacles are not tested against each other.
///
/// A *course* lists times in seconds, each with a pose in the world. Between two, a thing goes straight and
/// turns about its origin the short way, at an even rate. It stands still before and after its course, as a
/// robot does before and after its trajectory. Its scale must not change.
///
/// ```
/// # #[cfg(feature = "urdf")] {
/// use bevy_space_model::formats::{read_srdf, read_urdf};
/// use bevy_space_model::robot::{Ensemble, Trajectory, Workcell};
/// use bevy_space_model::solid::{Solid, SolidModel};
/// use glam::{Affine3A, vec3};
///
/// let mut arm = read_urdf("assets/robots/arm.urdf", &[])?;
/// read_srdf("assets/robots/arm.srdf", &mut arm)?;
/// let flight = [(0.0, -1.0), (2.0, 1.0)].map(|(time, x)| (time, Affine3A::from_translation(vec3(x, 0.0, 0.5))));
///
/// let mut all = Ensemble::default();
/// all.add_robot("", &arm, &[(0.0, Affine3A::IDENTITY)], &Trajectory::new(&arm, &[arm.rest_pose()])?)?;
/// all.add_obstacle("ball", &Solid::sphere(0.06)?, &flight)?;
/// let motion = all.trajectory();
/// let contact = Workcell::new(all.robot(), &SolidModel::<u32>::default()).first_contact_along(&motion)?;
/// assert!((motion.time_at(contact.unwrap().time) - 0.9).abs() < 0.001);
/// # }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Ensemble {
    robot: Robot,
    /// Each has the next values of a pose.
    tracks: Vec<Trajectory>,
}

impl Default for Ensemble {
    fn default() -> Self {
        Self { robot: Robot::new(""), tracks: Vec::new() }
    }
}

impl Ensemble {
    /// Adds a robot whose base follows a course, and returns the index of its first link. The others follow in
    /// their order. Each is named `name/link`, or just `link` if `name` is empty.
    pub fn add_robot(
        &mut self,
        name: &str,
        robot: &Robot,
        course: &[(f64, Affine3A)],
        trajectory: &Trajectory,
    ) -> Result<usize, RobotError> {
        let named = |own: &str| if name.is_empty() { own.to_owned() } else { format!("{name}/{own}") };
        robot.check_count(&trajectory.waypoints()[0])?;
        robot.links.iter().try_for_each(|link| self.check_unused(&named(&link.name)))?;
        if course.first().is_some_and(|first| crate::solid::uniform_scale(&first.1.matrix3.as_dmat3()).is_none()) {
            return Err(
                ShapeError::BadArgument("the base of a robot among others must be scaled alike on all axes").into()
            );
        }
        let (carrier, scale) = self.add_carrier(name, course)?;
        let (first, values, width) = (carrier + 1, self.robot.joints.len(), trajectory.waypoints()[0].len());
        for own in &robot.links {
            let mut link = own.clone();
            (link.name, link.joint.name) = (named(&own.name), named(&own.joint.name));
            (link.parent, link.body) = (Some(own.parent.map_or(carrier, |parent| first + parent)), first + own.body);
            link.member = carrier;
            link.joint.origin = if own.parent.is_none() { scale * own.joint.origin } else { own.joint.origin };
            if link.joint.drives.iter().any(|drive| drive.leader >= width) {
                link.joint = Joint { origin: link.joint.transform(&[]), ..Joint::default() };
            }
            link.joint.drives.iter_mut().for_each(|drive| drive.leader += values);
            self.robot.links.push(link);
        }
        for own in &robot.joints[..width] {
            self.robot.joints.push(super::MovableJoint { name: named(&own.name), ..own.clone() });
        }
        self.robot.own_joints = self.robot.joints.len();
        self.robot.rules.append(&robot.rules, first);
        self.tracks.push(trajectory.clone());
        Ok(first)
    }

    /// Adds an obstacle that follows a course, and returns its index among the links.
    pub fn add_obstacle(&mut self, name: &str, solid: &Solid, course: &[(f64, Affine3A)]) -> Result<usize, RobotError> {
        self.check_unused(name)?;
        let (carrier, scale) = self.add_carrier(name, course)?;
        let link = self.robot.add_link(name, Some(carrier), Joint { origin: scale, ..Joint::default() });
        (link.solid, link.is_obstacle) = (Some(solid.clone()), true);
        Ok(carrier + 1)
    }

    /// All of it as one robot, with a root for each robot and obstacle.
    pub fn robot(&self) -> &Robot {
        &self.robot
    }

    /// The motion of [`Self::robot`], with a waypoint wherever any of its parts has one.
    pub fn trajectory(&self) -> Trajectory {
        Trajectory::together(&self.tracks)
    }

    /// Makes these links obstacles to the others, which are tested against nothing else.
    #[cfg(all(feature = "plugin-base", feature = "urdf"))]
    pub(crate) fn take_as_obstacles(&mut self, links: std::ops::Range<usize>) {
        self.robot.links[links].iter_mut().for_each(|link| link.is_obstacle = true);
    }

    /// A box in the world that holds all of it at all times, if it is within the range of a model.
    #[cfg(all(feature = "plugin-base", feature = "urdf"))]
    pub(crate) fn bounds_in<K: crate::model::Key>(
        &self,
        model: &crate::solid::SolidModel<K>,
    ) -> Option<crate::bvh::Aabb3> {
        use super::span::{Span, Suspect};
        let (cell, motion, links) =
            (super::Workcell::new(&self.robot, model), self.trajectory(), self.robot.solid_links());
        let pairs: Vec<_> = links.iter().map(|&link| super::workcell::Pair { link, other: None }).collect();
        let span = Span::along(&cell, &motion, [0.0, motion.end()], &Suspect::all(&pairs)).ok()?;
        let swept =
            links.iter().filter_map(|&link| Some(span.places[link]?.bounds.grown(span.reach(link, None).travel)));
        Some(swept.reduce(|a, b| a.union(&b))?.map(|corner| corner * model.grid.step()))
    }

    fn check_unused(&self, name: &str) -> Result<(), RobotError> {
        if self.robot.link_index(name).is_ok() { Err(RobotError::DuplicateLink(name.into())) } else { Ok(()) }
    }

    /// Adds an empty root that follows a course, without its scale. Returns its index, and that scale.
    fn add_carrier(&mut self, name: &str, course: &[(f64, Affine3A)]) -> Result<(usize, DAffine3), RobotError> {
        let rigid = |pose: &Affine3A| {
            let (x, y) = (pose.matrix3.x_axis.as_dvec3().normalize(), pose.matrix3.y_axis.as_dvec3());
            let axes = glam::DMat3::from_cols(x, x.cross(y).normalize().cross(x), x.cross(y).normalize());
            (glam::DQuat::from_mat3(&axes).normalize(), axes.transpose() * pose.matrix3.as_dmat3())
        };
        let scale = rigid(&course.first().ok_or(ShapeError::BadArgument("a course needs a pose"))?.1).1;
        let (mut waypoints, size) = (Vec::new(), (scale.abs() * DVec3::ONE).max_element());
        for (_, pose) in course {
            let (rotation, own_scale) = rigid(pose);
            if !(pose.is_finite() && own_scale.abs_diff_eq(scale, 1e-5 * size)) {
                return Err(ShapeError::BadArgument(
                    "the poses of a course must be finite, and have one scale that is not zero",
                )
                .into());
            }
            waypoints.push([&pose.translation.as_dvec3().to_array()[..], &rotation.to_array()].concat());
        }
        // The course is checked on a robot of its own, so that an error leaves this one as it was.
        let (mut alone, name) = (Robot::new(""), format!("{name}/(course)"));
        add_free_joint(&name, None, &mut alone.joints);
        let times: Vec<_> = course.iter().map(|pose| pose.0).collect();
        self.tracks.push(Trajectory::new(&alone, &waypoints)?.with_times(&times)?);
        let drives = add_free_joint(&name, None, &mut self.robot.joints);
        self.robot.own_joints = self.robot.joints.len();
        self.robot.add_link(&name, None, Joint { drives, ..Joint::default() });
        Ok((self.robot.links.len() - 1, DAffine3::from_mat3(scale)))
    }
}
